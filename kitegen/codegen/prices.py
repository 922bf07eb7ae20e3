"""What each piece of a step's work costs at most, in instructions of a Cortex-M4F.

The generated functions are priced by their operations. The figures for the runtime's own loops were
counted under QEMU, with GCC at -O3, and rounded up: benchmarks/worst_step.py checks them.
"""

import math
from dataclasses import dataclass
from typing import Protocol

from kitegen.contract.constants.common import (
    LEAD_TRIALS,
    MAX_LINE_SEARCH,
    NEWTON_TRIALS,
    PAID_TRIALS,
)
from kitegen.contract.constants.heading import (
    FIT_SAMPLES,
    FIT_SLICE,
    PATH_KNOTS,
    PATH_MAX_ADVANCE,
    PATH_MAX_LENGTH,
    PLAN_SLICE,
)
from kitegen.contract.constants.steering import PATH_POINTS, PLANNER_SLICE, PREDICTOR_STEPS
from kitegen.contract.filter import BASE_COMPONENTS
from kitegen.ir.path_table import has_choice
from kitegen.ir.problem import UNBOUNDED, Problem
from kitegen.ir.room import searches_room

_MOST_PROJECTIONS = 2 * NEWTON_TRIALS  # In one iteration: of Newton steps and of gradient steps.
_MOST_USUAL = 500_000  # At 2 cycles each, 6 ms of a Cortex-M4F at 168 MHz.
_WIDEST_SWING = 4.0  # rad of heading either way, beyond which no figure closes


@dataclass(frozen=True)
class Prices:
    pieces: dict[str, tuple[int, str]]  # By the name that the C knows, each with its meaning.
    least: int  # The smallest budget with which all work still gets done in time.
    usual: int  # One with which an ordinary step defers nothing.
    unlimited: int  # The dearest step that the iteration cap alone allows.


class SolverPrices(Protocol):
    guess: int  # What every solve costs, whatever else it can afford.
    solve: int  # The least beyond that which gets anywhere.
    most: int  # What the iteration cap allows.

    @property
    def pieces(self) -> dict[str, tuple[int, str]]: ...


class OneInputPrices:
    def __init__(self, problem: Problem, priced: dict[str, int], has_stiff_cost: bool) -> None:
        horizon, n = problem.guidance.horizon, problem.guidance_states
        costs, soft = len(problem.guidance.costs), len(problem.guidance.constraints)
        forward, slope = priced["stage_forward"], priced["stage_backward_slope"]

        def sweep(*per_stage: int) -> int:
            return 80 + horizon * sum(per_stage)

        weigh, limit, move, release = 3 * costs + 22 * soft, 27, 9 + 5 * (costs + soft), 68
        # GCC unrolls the loops over a few rows only.
        rolled = 6 * (costs + soft) * (costs + soft > 5)
        compare, evaluate = (
            8 + 9 * costs + 46 * soft + rolled,
            forward + 3 * costs + 12 * soft + rolled,
        )
        factorise = priced["stage_backward_curvature"] + n * n + 6 * n + 45
        self.newton = sweep(weigh, slope, factorise, forward, 32, 35 * soft, move, 10)
        self.line_trial = sweep(10 + 9 * costs + 32 * soft + rolled)
        self.search = max(
            sweep(forward, 10) + PAID_TRIALS * self.line_trial,
            sweep(release, limit, forward, move, 12),
        )
        self.projection = sweep(90, limit, forward, compare, 22)
        self.kink = 32
        self.gradient = sweep(weigh, slope, release, move, 12) + 6 * problem.guidance.max_iterations
        feedback = priced["stage_backward_free"] + 3 * n + 9 * soft + 30
        held = slope + 3 * n + 25 + release
        rival = 2 * limit + forward + compare + evaluate + 20 if has_stiff_cost else 0
        lead = LEAD_TRIALS * (forward + 3 * n + 20) if has_stiff_cost else 0
        self.guess = sweep(feedback, held, evaluate, rival, lead, 8, limit, 21 * soft)
        # The least that gets anywhere, and the most that one iteration can take.
        self.solve = self.newton + self.gradient + self.projection + self.search
        dearest_projection = self.projection + self.kink * horizon**2
        self.most = problem.guidance.max_iterations * (
            self.newton
            + self.gradient
            + 2 * self.search
            + MAX_LINE_SEARCH * self.line_trial
            + _MOST_PROJECTIONS * dearest_projection
        )

    @property
    def pieces(self) -> dict[str, tuple[int, str]]:
        return {
            "NEWTON": (self.newton, "a Newton step"),
            "SEARCH": (self.search, "the first trials of a line search, or freeing limits"),
            "LINE_TRIAL": (self.line_trial, "each further trial"),
            "PROJECTION": (self.projection, "trying a projected step"),
            "KINK": (self.kink, "each kink that a projection passes"),
            "GRADIENT": (self.gradient, "the gradient, and asking if limits should go"),
        }


def _linear_system(size: int) -> int:
    return 100 + 25 * size**2 + 9 * size**3


def _path_work(problem: Problem, priced: dict[str, int]) -> tuple[int, int]:
    """A point's price without the model's move, and that of the end of a pass."""
    states, edges = len(problem.states), 2 * len(problem.guidance.constraints)
    point = 130 + (states + 2) * (16 + 2 * states * (states + 2))
    end = 1800 + _linear_system(states + 2) + 40 * (states + 2) ** 2
    if problem.moves_path:
        point += priced["model_rows"] + 75 * edges
        end += 150 * edges + 40 * edges**2
    return point, end


def _screening(problem: Problem) -> int:
    """With the monitor, the mailbox and all else that both kinds of controller have."""
    return 2600 + 260 * len(problem.readings) + 60 * len(problem.all_parameters)


def _longest_path(problem: Problem) -> float:
    """In samples, at the slowest turn that the bounds of the gain and the delay allow."""
    steering, gain = problem.steering, 0.9 * problem.steering.gain.lower
    gain /= 20 if steering.schedule else 1
    rate = min(
        min(problem.tuning.rate_limit_delay[-1] / (steering.delay.upper or 1), 1e3),
        problem.guidance.max_rate or UNBOUNDED,
        gain * (steering.limit or UNBOUNDED),
        math.sqrt(gain * (steering.rate_limit or UNBOUNDED)),
    )
    per_sample = problem.figure.rate_fraction * rate * problem.sample_time
    return min(math.tau * _WIDEST_SWING / per_sample, PATH_MAX_LENGTH)


def heading_prices(problem: Problem, priced: dict[str, int], solver: SolverPrices) -> Prices:
    horizon, states, count = problem.guidance.horizon, len(problem.states), len(problem.defaults)
    advance, own = priced["model_advance"] + 20, len(problem.parameters)
    fly = advance + priced["model_heading_terms"] + 85
    stage = priced["model_linearise"] + priced["model_rows"] + 130
    search = horizon * stage + PATH_KNOTS * 100
    point, path_pass = _path_work(problem, priced)
    point += priced["model_linearise"]

    sensitivity = priced["model_sensitivity"] + 10
    fit_sample = sensitivity + 160 + 20 * own + 14 * own**2
    fit_block = (states > 2) * problem.block_length * (sensitivity + 8 * states * (own + 1))
    solves = 1 + sum(parameter.identify for parameter in problem.parameters)
    fit_pass = 400 + solves * (_linear_system(count) + 30 * count**2)
    blocks = _longest_path(problem) / problem.block_length
    dearest_sample = fit_sample + fit_block * math.ceil(1 + 2 * blocks / FIT_SAMPLES)

    stride = priced["model_stride"] + 4
    block, half_cycle = (
        500 + 45 * problem.block_lags + 25 * FIT_SAMPLES,
        1200 + 110 * problem.block_lags,
    )
    step = (
        _screening(problem)
        + 2 * priced["model_linearise"] + fly + 900  # The estimator.
        + 1800 + priced.get("model_wish", 0) + priced.get("model_schedule", 0)  # Retuning.
        + advance + priced["model_angles"] + 400 + 14 * problem.history_length  # The history.
        + PATH_MAX_ADVANCE * stage + horizon * (20 + 2 * states**2 + 3 * states * len(problem.rows))
        + horizon * problem.has_live_rows * (priced["model_rows"] + 10)
        + solver.guess
    )  # fmt: skip
    guidance = horizon * stage + problem.history_length * stride + search + solver.solve
    slices = PLAN_SLICE * point + path_pass + FIT_SLICE * fit_sample
    catching_up = math.ceil(_longest_path(problem) / PATH_KNOTS) * (fly + 2 * stage)
    least = step + guidance + max(point, path_pass, fit_pass, dearest_sample, block + half_cycle)
    return Prices(
        {
            "STEP": (step, "what every step may have to do"),
            "GUIDANCE": (guidance, "what fitting and planning leave for the guidance"),
            "SOLVE": (solver.solve, "what the prediction leaves for the solver"),
            "BLOCK": (block, "the end of a block of samples"),
            "HALF_CYCLE": (half_cycle, "the end of a half cycle"),
            "FIT_SAMPLE": (fit_sample, "fitting one sample"),
            "FIT_BLOCK": (fit_block, "carrying further states through a block"),
            "FIT_PASS": (fit_pass, "a step of the fit"),
            "PATH_POINT": (point, "planning one point"),
            "PATH_PASS": (path_pass, "correcting the figure"),
            "STRIDE": (stride, "one sample of the prediction"),
            "FLY": (fly, "one sample along the path"),
            "STAGE": (stage, "linearising at one point of the path"),
            "SEARCH_PATH": (search, "finding a place on the path afresh, and all its stages"),
            **solver.pieces,
        },
        least,
        max(least, step + guidance + slices, step + 5 * solver.solve // 2),
        least
        + 5 * slices
        + FIT_SLICE * dearest_sample
        + fit_pass
        + catching_up
        + problem.history_length * fly
        + solver.most,
    )


def steering_prices(problem: Problem, priced: dict[str, int], solver: SolverPrices) -> Prices:
    horizon, states = problem.guidance.horizon, len(problem.states)
    point, path_pass = _path_work(problem, priced)
    glide = priced.get("model_glide", 0)
    point += glide + 330 + bool(problem.least_airspeed) * (priced["model_turning"] + 20)
    # With the ceiling. A pass that starts afresh from lower down solves nothing.
    path_pass = max(path_pass, glide + 600) + 2 * priced["model_turning"] + 300
    if searches_room(problem):  # A test of a place costs less than a point does.
        point += 40 * len(problem.guidance.constraints)
        path_pass += priced["model_wish"] + 800
    points, width = PATH_POINTS, states
    if problem.paths:  # A stored path is never planned, and has more to look up.
        point = path_pass = 0
        points = max(len(path.durations) for path in problem.paths)
        width = 2 * (states + 3 + len(problem.inputs))
    # An upper bound on the number of the filter's components.
    size = states + 11 + sum(parameter.identify for parameter in problem.parameters)
    size += BASE_COMPONENTS * bool(problem.estimator.base_period)
    step = (
        _screening(problem)
        + priced["model_rates"] + (24 + 3 * states) * size**2 + 130 * size + 1500  # The filter.
        + PREDICTOR_STEPS * priced["model_move"] + priced["model_turning"]
        + 24 * problem.history_length + 500
        + 3 * priced["model_wish"] + glide + 60 * PATH_POINTS + 1200  # A new path.
        + 3000 + (problem.pumping is not None) * (2500 + 2 * priced.get("model_station", 0))
        + has_choice(problem) * (45 * width + 60 * len(problem.paths))
        + _own_physics(problem, priced, size)
        + problem.has_inertia * (
            priced["model_move"] + priced["model_turning"] + priced.get("model_settle", 0) + 100
        )
        + bool(problem.estimator.base_period) * (400 + 80 * size)
        + bool(problem.estimator.base_tilt) * 1200
    )  # fmt: skip
    guess = horizon * 45 * width * bool(problem.paths)
    roll_out = (
        horizon * (priced["model_linearise"] + 250 + 90 * len(problem.inputs))
        + points * 110
        + guess
    )
    aim = (horizon + 1) * (
        priced["model_rows"]
        + priced["model_steer_for"]
        + 520
        + 45 * width
        + 30 * len(problem.inputs)
    )
    tasks = (roll_out, aim, solver.guess + solver.solve)
    guidance = _least_to_share(tasks, problem.guidance.interval)
    least = step + guidance + point + path_pass
    slices = PLANNER_SLICE * point + path_pass
    usual = step + slices + sum(tasks)
    if problem.inputs:  # Such a plan is spread over several samples in any case.
        usual = min(usual, _MOST_USUAL)
    return Prices(
        {
            "STEP": (step, "what every step may have to do"),
            "GUIDANCE": (guidance, "what planning the path leaves for the guidance"),
            "PATH_POINT": (point, "planning one point"),
            "PATH_PASS": (path_pass, "correcting the figure"),
            "ROLL_OUT": (roll_out, "flying the last plan"),
            "AIM": (aim, "finding what each stage aims for"),
            "GUESS": (solver.guess, "the solver's first guess"),
            **solver.pieces,
        },
        least,
        max(least, usual),
        step + slices + sum(tasks) + solver.most,
    )


def _own_physics(problem: Problem, priced: dict[str, int], size: int) -> int:
    """What the general language adds to every step, with a filter of this size."""
    measurements, updates = len(problem.measurements), 10 * size**2 + 40 * size
    queue = max([problem.history_length, *problem.input_delays])
    return (
        priced.get("model_unsteered", 0)
        + priced.get("model_measure", 0) + measurements * (400 + updates + 10 * size**2)
        + (measurements > 0) * (600 + 110 * size)
        + (problem.line_state is not None) * (400 + updates)
        + (problem.station is not None) * (
            5000 + 2 * priced.get("model_station", 0) + 4 * priced.get("model_pull", 0)
            + 2 * priced["model_move"] + 80 * len(problem.all_parameters) + 20 * size**2
        )
        + problem.has_estimated_states * 40 * len(problem.states)
        + 3 * priced.get("model_input_limits", 0) + len(problem.inputs) * (700 + 40 * queue)
    )  # fmt: skip


def _least_to_share(tasks: tuple[int, int, int], samples: int) -> int:
    """What a step must have for the tasks to be done in order, within so many samples."""
    first, second, third = tasks
    if samples == 2:
        return min(max(first + second, third), max(first, second + third))
    return sum(tasks) if samples == 1 else max(tasks)
