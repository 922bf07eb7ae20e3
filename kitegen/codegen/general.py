"""The sizes and tables of further inputs, estimated states, measurements and stored paths."""

from kitegen.codegen.declarations import Constant, Table
from kitegen.codegen.inputs_stage import input_weight
from kitegen.ir.path_table import has_choice, line_range, lowest_elevation, path_table
from kitegen.ir.problem import Problem


def sizes(problem: Problem) -> list[Constant]:
    queue = problem.queue_length
    soft_rows = len(problem.guidance.constraints)
    every = [
        Constant("QUEUE", queue if problem.inputs else 0, "samples that an input is fixed ahead"),
        Constant("SOFT_ROWS", soft_rows if problem.inputs else 0, "constraints of a stage"),
        Constant("MEASUREMENTS", len(problem.measurements), "that the spec states"),
        Constant("STORED_PATHS", len(problem.paths), "that the build has found"),
        Constant("STORED_POINTS", sum(len(x.durations) for x in problem.paths), "of all those"),
    ]
    return [size for size in every if size.value]


def constants(problem: Problem) -> list[Constant]:
    every = []
    if problem.inputs:
        every.append(Constant("INPUT_WEIGHT", input_weight(problem), "the least on any command"))
    if problem.line_state is not None:
        every += [
            Constant("LINE", problem.line_state, "the state that is the line length"),
            Constant("LINE_NOISE", problem.estimator.line_noise, "m"),
        ]
    if direction := problem.state_index(problem.figure.azimuth_state):
        every.append(Constant("DOWNWIND", direction, "the state that is the wind's direction"))
    if problem.paths:
        every.append(Constant("STORED_LOWEST", lowest_elevation(problem), "elevation, rad"))
    if has_choice(problem) and problem.station:
        shortest, longest = line_range(problem)
        every += [
            Constant("STORED_SHORTEST", shortest, "line of all paths, m"),
            Constant("STORED_STROKE", longest - shortest, "m from there to their longest"),
        ]
    return every


def tables(problem: Problem) -> list[Table]:
    every = [*_of_states(problem), *_of_inputs(problem), *_of_measurements(problem)]
    if problem.paths:
        every.append(
            Table(
                "kg_stored_points[KG_STORED_POINTS * (KG_POINT + 1)]",
                [x for path in problem.paths for x in path_table(problem, path).ravel().tolist()],
                "Each point of each path, and the s to the next. Headings lack the whole turns.",
            )
        )
    return [table for table in every if table.values]


def _of_states(problem: Problem) -> list[Table]:
    states = problem.states if problem.has_estimated_states else ()
    return [
        Table(
            "kg_state_noise[KG_STATES]",
            [state.noise for state in states],
            "How far each state strays in 1 s, how far off it may start, and its bounds",
        ),
        Table("kg_state_spread[KG_STATES]", [state.spread for state in states]),
        Table("kg_state_lower[KG_STATES]", [state.lower for state in states]),
        Table("kg_state_upper[KG_STATES]", [state.upper for state in states]),
    ]


def _of_inputs(problem: Problem) -> list[Table]:
    inputs = problem.inputs
    return [
        Table(
            "kg_input_nominal[KG_FURTHER_INPUTS]",
            [u.nominal for u in inputs],
            "The model counts a further input as its share: (value - nominal) / scale.",
        ),
        Table("kg_input_scale[KG_FURTHER_INPUTS]", [u.scale for u in inputs]),
        Table("kg_input_delay[KG_FURTHER_INPUTS]", [*problem.input_delays], "In samples", "int"),
        Table(
            "kg_input_reels[KG_FURTHER_INPUTS]",
            [int(reels) for reels in problem.reeling_inputs],
            "Whether it moves the line",
            "int",
        ),
    ]


def _of_measurements(problem: Problem) -> list[Table]:
    sensors = [measurement.sensor for measurement in problem.measurements]
    return [
        Table(
            "kg_measurement_noise[KG_MEASUREMENTS]",
            [measurement.noise for measurement in problem.measurements],
            "The measurements",
        ),
        Table("kg_measurement_lower[KG_MEASUREMENTS]", [s.lower for s in sensors]),
        Table("kg_measurement_upper[KG_MEASUREMENTS]", [s.upper for s in sensors]),
        Table("kg_measurement_jump[KG_MEASUREMENTS]", [s.max_jump for s in sensors]),
        Table(
            "kg_measurement_wraps[KG_MEASUREMENTS]", [int(s.wraps) for s in sensors], c_type="int"
        ),
    ]
