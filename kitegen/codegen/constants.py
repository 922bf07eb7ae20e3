"""The numbers of a problem, as the macros and tables of its C."""

import math

from kitegen.codegen import general, printer
from kitegen.codegen.declarations import Constant as Constant, Table as Table
from kitegen.codegen.heading import HeadingModel
from kitegen.codegen.precision import RealType
from kitegen.codegen.steering import SteeringModel
from kitegen.ir.airspeed import Airspeeds
from kitegen.ir.problem import LINE_LENGTH, UNBOUNDED, Problem
from kitegen.ir.room import rows_with_a_place, searches_room
from kitegen.ir.steering import fitted_parameters

Model = HeadingModel | SteeringModel


def sizes(problem: Problem, real: RealType) -> list[Constant]:
    """The array lengths that the public header needs."""
    common = [
        Constant("SINGLE_PRECISION", int(bool(real.suffix)), "whether the reals are floats"),
        Constant("QP_STATES", problem.guidance_states, "of the guidance problem"),
        Constant("ROWS", len(problem.rows), "costs and soft constraints of a stage"),
        Constant("PARAMETERS", len(problem.all_parameters), "numbers in the parameters' struct"),
        Constant("HISTORY", problem.history_length, "samples, enough for the longest delay"),
        Constant("MAX_ITERATIONS", problem.guidance.max_iterations, "of the standalone solver"),
    ]
    if problem.signals:
        common.append(Constant("SIGNALS", len(problem.signals), "measured inputs of the spec's"))
    if problem.readings:
        common.append(Constant("READINGS", len(problem.readings), "signals and measurements"))
    if problem.moves_path:
        edges = 2 * len(problem.guidance.constraints)
        common.append(Constant("EDGES", edges, "sides of the soft constraints"))
    return common


def heading_sizes(problem: Problem, model: HeadingModel) -> list[Constant]:
    return [
        Constant("FIT_LAGS", problem.block_lags, "delays, in blocks, that identification tries"),
        Constant("HEADING_TERMS", len(model.heading_terms.outputs), "numbers kept per command"),
        Constant("ANGLES", model.angles.numel(), "whose circles the predictor turns"),
    ]


def steering_sizes(problem: Problem, model: SteeringModel) -> list[Constant]:
    causes = model.filter_layout["SENSOR_BIAS"]
    return [
        Constant("MOTIONS", len(problem.states) + 1, "the states and the heading"),
        Constant("POINT", model.equations.point.numel(), "those, the turn and further inputs"),
        Constant("FITTED", len(fitted_parameters(problem)), "parameters that the filter estimates"),
        Constant("CAUSES", causes, "components of the filter that the rates depend on"),
        *general.sizes(problem),
        *(Constant(*size) for size in model.stage.sizes),
    ]


def constants(problem: Problem, model: Model, real: RealType) -> dict[str, list[Constant]]:
    guidance, tuning, figure = problem.guidance, problem.tuning, problem.figure
    steering, estimator, faults = problem.steering, problem.estimator, problem.faults
    command_weight = sum(c.weight for c in guidance.costs if c.expression.is_symbol(model.COMMAND))
    return {
        "Limits": [
            Constant("CENTRE_HEADING", figure.centre_heading, "rad"),
            Constant("HEADING_LIMIT", guidance.heading_limit, "l_m, rad either side of that"),
            Constant("HEADING_MIN", problem.heading_range[0], "rad"),
            Constant("HEADING_MAX", problem.heading_range[1], "rad"),
            Constant("MAX_RATE", guidance.max_rate or UNBOUNDED, "rad/s, a cap on l_r"),
            Constant("STEERING_LIMIT", steering.limit or UNBOUNDED, "either way"),
            Constant("STEERING_RATE_LIMIT", steering.rate_limit or UNBOUNDED, "1/s"),
        ],
        "The model and the path": [
            Constant("NOMINAL_LINE_LENGTH", problem.line_length, "m"),
            Constant("LOOP_GAIN_DELAY", tuning.loop_gain_delay, "C0 K t_d, as analysed"),
            Constant("RATE_FRACTION", figure.rate_fraction, "of l_r, that the path uses"),
        ],
        "Measurements": [
            Constant("ANGLE_NOISE", estimator.angle_noise, "rad"),
            Constant("HEADING_NOISE", estimator.heading_noise, "rad"),
            Constant("TURN_NOISE", estimator.turn_noise, "rad in 1 s"),
            Constant("DRIFT_NOISE", estimator.drift_noise, "rad/s in 1 s"),
            Constant("SPEED_NOISE", estimator.speed_noise, "relative, in 1 s"),
            Constant("LARGEST_AZIMUTH", problem.largest_azimuth, "rad"),
            Constant("MAX_JUMP", faults.max_jump, "rad from one sample to the next"),
            Constant("MAX_DROPOUT", problem.samples(faults.max_dropout), "samples"),
            Constant("BELIEVE_AFTER", problem.samples(faults.believe_after), "samples"),
        ],
        "The guidance": [
            Constant("COSTS", len(guidance.costs), "rows that are costs"),
            Constant("COSTS_VARY", model.stage.costs_vary, "from stage to stage"),
            Constant("COMMAND_WEIGHT", guidance.command_weight or command_weight, "R"),
            Constant("SOLVER_TOLERANCE", real.solver_tolerance, "on a command"),
        ],
    }


def steering_constants(
    problem: Problem, model: SteeringModel, real: RealType
) -> dict[str, list[Constant]]:
    guidance, tuning = problem.guidance, problem.tuning
    return {
        "Planning the steering": [
            Constant("INTERVAL", guidance.interval, "samples from one plan to the next"),
            Constant("RATE_LIMIT_DELAY", tuning.rate_limit_delay[-1], "l_r t_d, as analysed"),
            *_airspeed_constants(problem, model.equations.airspeeds),
            *_base_constants(problem),
            *general.constants(problem),
        ]
    }


def _airspeed_constants(problem: Problem, found: Airspeeds) -> list[Constant]:
    if problem.has_own_turn_law:
        return [Constant("STALL_SPEED", 0.0, "over the reference speed")]
    return [
        Constant("STALL_SPEED", found.stall, f"over the reference speed; {found.origin.value}"),
        Constant("HANGING_STALL_SPEED", found.hanging_stall, "the one that parking goes by"),
        Constant("WIND_SHARE", found.wind_share, "the wind's speed over a kite's that crosses it"),
    ]


def _base_constants(problem: Problem) -> list[Constant]:
    estimator, every = problem.estimator, []
    if estimator.base_period:
        turn = math.tau * problem.sample_time / estimator.base_period
        every += [
            Constant("BASE_MOTION", estimator.base_motion, "rad, the tilt's standard deviation"),
            Constant("BASE_HEAVE", estimator.base_heave, "m/s, that of the upward speed"),
            Constant("BASE_TURN", turn, "rad of the swing's phase in a sample"),
        ]
    signals = [signal.name for signal in problem.signals]
    for axis, name in zip(("ROLL", "PITCH"), estimator.base_tilt, strict=False):
        every.append(Constant(f"BASE_{axis}", signals.index(name), "the signal that reads it"))
    return every


def heading_constants(
    problem: Problem, model: HeadingModel, real: RealType
) -> dict[str, list[Constant]]:
    tuning, figure, steering, estimator = (
        problem.tuning,
        problem.figure,
        problem.steering,
        problem.estimator,
    )
    dynamics_use_line = LINE_LENGTH in problem.dynamics.symbols
    return {
        "Planning the heading": [
            Constant("MAX_LOOP_GAIN", tuning.max_loop_gain, "1/s, a cap on C0 K"),
            Constant("SCHEDULE_LENGTH", len(tuning.delays), "entries in the table of l_r t_d"),
            Constant("DYNAMICS_USE_LINE_LENGTH", dynamics_use_line, "so the fits need it"),
            Constant("PATH_USES_LINE_LENGTH", LINE_LENGTH in problem.path_symbols, "at all"),
            Constant("ROWS_ARE_LIVE", problem.has_live_rows, "so each step recomputes them"),
            Constant("PATH_MARGIN", figure.margin, "rad that it tries to keep from the window"),
            Constant("PLAN_TOLERANCE", real.plan_tolerance, "on closing, relative to 1 + |state|"),
        ],
        "Options": [
            Constant("FEED_FORWARD", steering.feed_forward, "of the path's turn rate"),
            Constant("CANCEL_SAG", steering.cancel_sag, "by steering against it"),
            Constant("CORRECT_SPEED", estimator.correct_speed, "of the model, by the measured one"),
        ],
        "Identification": [
            Constant("BLOCK_LENGTH", problem.block_length, "samples that are averaged"),
            Constant("FITS_MODEL", any(p.identify for p in problem.parameters), "at all"),
            Constant("FIT_ITERATIONS", model.equations.fit_iterations, "of Gauss-Newton"),
            Constant("RAMP_LENGTH", problem.ramp_length, "samples to ease new estimates in"),
        ],
    }


def tables(problem: Problem) -> list[Table]:
    lower, upper = zip(*problem.row_bounds, strict=True)
    return [
        Table("kg_row_weight[KG_ROWS]", [row.weight for row in problem.rows]),
        Table("kg_row_terminal_weight[KG_ROWS]", [row.terminal_weight for row in problem.rows]),
        Table("kg_row_lower[KG_ROWS]", list(lower)),
        Table("kg_row_upper[KG_ROWS]", list(upper)),
        Table(
            "kg_parameter_lower[KG_PARAMETERS]",
            [parameter.lower for parameter in problem.all_parameters],
            "In the order of their struct. The gain's are on its magnitude.",
        ),
        Table("kg_parameter_upper[KG_PARAMETERS]", [p.upper for p in problem.all_parameters]),
        Table(
            "kg_initial_state[KG_STATES]",
            list(problem.initial_state),
            "The figure's centre in rad, and any further states' initial values",
        ),
        *_signal_tables(problem),
        *_room_tables(problem),
    ]


def _room_tables(problem: Problem) -> list[Table]:
    has_place: list[float] = [int(flag) for flag in rows_with_a_place(problem)]
    note = "Which rows are constraints that moving the figure can help to keep"
    table = Table("kg_row_has_place[KG_ROWS]", has_place, note, "int")
    return [table] if searches_room(problem) else []


def _signal_tables(problem: Problem) -> list[Table]:
    signals, time = problem.signals, problem.sample_time
    tables = [
        Table("kg_signal_nominal[KG_SIGNALS]", [s.nominal for s in signals], "The signals"),
        Table("kg_signal_lower[KG_SIGNALS]", [s.lower for s in signals]),
        Table("kg_signal_upper[KG_SIGNALS]", [s.upper for s in signals]),
        Table("kg_signal_jump[KG_SIGNALS]", [s.max_jump for s in signals]),
        Table("kg_signal_wraps[KG_SIGNALS]", [int(s.wraps) for s in signals], c_type="int"),
        Table(
            "kg_signal_memory[KG_SIGNALS]",
            [s.smoothing / (s.smoothing + time) for s in signals],
            "What smoothing keeps, in a sample, of the distance from the reading",
        ),
        Table(
            "kg_signal_change[KG_SIGNALS]",
            problem.signal_changes,
            "How far the mean has to move for a new path",
        ),
    ]
    return tables if signals else []


def heading_tables(problem: Problem) -> list[Table]:
    window_lower, window_upper = zip(*problem.fixed_window, strict=True)
    return [
        Table(
            "kg_window_lower[2]", list(window_lower), "theta and phi in rad, for the path to fit"
        ),
        Table("kg_window_upper[2]", list(window_upper)),
        Table(
            "kg_schedule_delay[KG_SCHEDULE_LENGTH]",
            list(problem.tuning.delays),
            "Delays in s, and l_r t_d at each in rad",
        ),
        Table("kg_schedule_product[KG_SCHEDULE_LENGTH]", list(problem.tuning.rate_limit_delay)),
    ]


def steering_tables(problem: Problem) -> list[Table]:
    fitted, names = fitted_parameters(problem), list(problem.defaults)
    return [
        Table(
            "kg_fitted[KG_FITTED]",
            [names.index(parameter.name) for parameter in fitted],
            "Which parameters the filter estimates. Their size is share * |value| + least.",
            "int",
        ),
        Table("kg_fitted_share[KG_FITTED]", [parameter.share for parameter in fitted]),
        Table("kg_fitted_least[KG_FITTED]", [parameter.least for parameter in fitted]),
        Table(
            "kg_fitted_wander[KG_FITTED]",
            [p.wander for p in fitted],
            "How far they move in 1 s, over their size",
        ),
        *general.tables(problem),
    ]


def row_labels(problem: Problem) -> list[str]:
    texts = []
    for cost in problem.guidance.costs:
        target = "its value on the path" if cost.target is None else f"{cost.target:g}"
        texts.append(f"{printer.labels(cost.expression)[0]} near {target}")
    for constraint in problem.guidance.constraints:
        lower, upper = constraint.bounds
        text = printer.labels(constraint.expression)[0]
        text = text if math.isinf(lower) else f"{lower:g} <= {text}"
        texts.append(text if math.isinf(upper) else f"{text} <= {upper:g}")
    return texts
