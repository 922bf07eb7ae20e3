"""The model's C functions, for a controller that plans the steering."""

import casadi as ca

from kitegen.codegen.inputs_stage import InputsStage
from kitegen.codegen.precision import REAL_TYPES, RealType
from kitegen.codegen.printer import Source
from kitegen.codegen.stage import Stage
from kitegen.codegen.writer import (
    CONDITIONS,
    Function,
    Writer,
    branched,
    condition_sources,
    elements,
)
from kitegen.ir.problem import COMMAND, HEADING, MEASURED_LENGTH, TURN_CHANGE, Problem
from kitegen.ir.steering import SteeringEquations, filter_layout

_GIVEN = [CONDITIONS, "const kg_disturbance *disturbance"]
_MOTION = "const kg_real state[KG_MOTIONS]"
_PLANNED = "const kg_real state[KG_QP_STATES]"


class SteeringModel(Writer):
    COMMAND = COMMAND  # The symbol of what the guidance plans.

    def __init__(self, problem: Problem, real: RealType) -> None:
        self.equations = eq = SteeringEquations(problem)
        motion = [*(state.name for state in problem.states), HEADING]
        sources = {
            **condition_sources(problem),
            MEASURED_LENGTH: Source("conditions->line_length"),
            **{name: Source(f"state[{i}]", name) for i, name in enumerate(motion)},
            COMMAND: Source("stage->command[0]" if problem.inputs else "stage->command"),
            eq.turn.name(): Source(f"state[{len(motion)}]", "turn"),
            TURN_CHANGE: Source(f"state[{eq.point.numel()}]"),
            eq.speed_ratio.name(): Source("disturbance->speed_ratio", "speed_ratio"),
            eq.drift.name(): Source("disturbance->drift", "drift"),
            eq.aloft_wind.name(): Source("disturbance->aloft_wind", "aloft_wind"),
            eq.aloft_speed.name(): Source("disturbance->aloft_speed", "aloft_speed"),
        }
        for j, each in enumerate(problem.inputs, 1):
            sources |= {
                eq.controls[j].name(): Source(f"state[{len(motion) + j}]"),
                each.change: Source(f"state[{eq.point.numel() + j}]"),
                each.command: Source(f"stage->command[{j}]"),
            }
        super().__init__(problem.name, real, sources)
        self._problem, self.filter_layout = problem, filter_layout(problem)
        _, a, b = eq.planned_stage()
        self.stage = (InputsStage if problem.inputs else Stage)(
            problem, real, a, b, *self._rows(eq)
        )

    def functions(self) -> list[Function]:
        figure, aloft = (SteeringEquations(self._problem, is_aloft) for is_aloft in (False, True))
        pairs = zip(self._in_flight(aloft), self._in_flight(figure), strict=True)
        return [
            *self._of_the_path(figure),
            *(branched("disturbance->is_aloft", *pair) for pair in pairs),
            *self._of_own_physics(figure),
        ]

    def stage_functions(self) -> list[Function]:
        return self.stage.functions()

    def private_functions(self) -> list[Function]:
        return []

    def _rows(self, eq: SteeringEquations) -> tuple[ca.SX, ca.SX]:
        size = eq.point.numel()
        further = self.vector("aim", eq.planned.numel())[size + 1 :, 0]
        return eq.rows(self.vector("aim", size), ca.vertcat(self.symbol("aim_change"), further))

    def _of_the_path(self, eq: SteeringEquations) -> list[Function]:
        functions = [self.wish(eq.wish), *(() if self._problem.paths else [self._glide(eq)])]
        if self._problem.has_inertia and not self._problem.has_own_turn_law:
            meaning = "Puts each speed that has inertia at its steady value for the point."
            given = [CONDITIONS, "kg_real state[KG_POINT]"]
            settled = elements("state", eq.settled())
            functions.append(self.function(meaning, "kg_model_settle", given, settled))
        if station := [(f"station->{name}", value) for name, value in eq.station().items()]:
            meaning = "The ground station's figures in these conditions."
            given = [CONDITIONS, "kg_station *station"]
            functions.append(self.function(meaning, "kg_model_station", given, station))
        if self._problem.inputs:
            meaning = "Each further input's bounds and fastest change, in its own unit."
            given = [CONDITIONS, "kg_real limits[KG_FURTHER_INPUTS][3]"]
            limits = elements("limits", eq.input_limits(), matrix=True)
            functions.append(self.function(meaning, "kg_model_input_limits", given, limits))
        return functions

    def _glide(self, eq: SteeringEquations) -> Function:
        glided, a, b, turn, factor = eq.glided(self.symbol("bend"), self.symbol("duration"))
        return self.function(
            "One step of a path. `bend` (rad/s) and `duration` hold at the reference speed.",
            "kg_model_glide",
            [CONDITIONS, _MOTION, "kg_real bend", "kg_real duration", "kg_glide *glide"],
            [
                *elements("glide->next", glided),
                *elements("glide->a", a, matrix=True),
                *elements("glide->b", b),
                ("glide->turn", turn),
                ("glide->gain_factor", factor),
            ],
        )

    def _in_flight(self, eq: SteeringEquations) -> list[Function]:
        moved = ca.substitute(
            eq.moved(self.symbol("duration"), eq.controls), eq.turn, self.symbol("turn")
        )
        settled = self.vector("settled->parameter", eq.parameters.numel())
        rate, jacobian = eq.filtered(
            self.symbol("position"),
            self.symbol("position_rate"),
            ca.vertcat(self.symbol("settled->speed_ratio"), settled),
        )
        turn_rate = self.symbol("turn_rate")
        (following, a, b), (values, gradients) = eq.planned_stage(), self._rows(eq)
        # With further inputs, a motion is read from a point, and an aim goes on with their changes.
        has_inputs = bool(self._problem.inputs)
        motion, aim = ("KG_POINT", "KG_QP_STATES") if has_inputs else ("KG_MOTIONS", "KG_POINT")
        return [
            self.function(
                "Flies for `duration` seconds at one steering, by the midpoint rule.",
                "kg_model_move",
                [*_GIVEN, "kg_real turn", "kg_real duration", f"kg_real state[{motion}]"],
                elements("state", moved),
            ),
            self.function(
                "The rates at the actuator's delayed position, and their slopes for the filter.",
                "kg_model_rates",
                [
                    *(
                        *_GIVEN,
                        f"const kg_real state[{motion}]",
                        "kg_real position",
                        "kg_real position_rate",
                        "const kg_settled *settled",
                    ),
                    *("kg_real rate[KG_MOTIONS]", "kg_real slope[KG_MOTIONS][KG_CAUSES]"),
                ],
                [*elements("rate", rate), *elements("slope", jacobian, matrix=True)],
            ),
            self.function(
                "Sets the point's steering to that at which its motion turns so fast.",
                "kg_model_steer_for",
                [*_GIVEN, "kg_real turn_rate", "kg_real state[KG_POINT]"],
                [(f"state[{eq.motion.numel()}]", eq.needed_turn(turn_rate))],
            ),
            self.function(
                "How fast the kite turns at a point, and its gain and speed there over the usual.",
                "kg_model_turning",
                [*_GIVEN, "const kg_real state[KG_POINT]", "kg_turning *turning"],
                zip(
                    ("turning->rate", "turning->gain_factor", "turning->speed"),
                    eq.turning(),
                    strict=True,
                ),
            ),
            self.function(
                "One stage of the guidance at its command: its a and b, and the next state.",
                "kg_model_linearise",
                [*_GIVEN, _PLANNED, "kg_stage *stage", "kg_real next[KG_QP_STATES]"],
                [
                    *elements("next", following),
                    *self.stage.stored_dynamics(a, b),
                ],
            ),
            self.function(
                "The rows at a stage's end, where the path's steering has changed by `aim_change`.",
                "kg_model_rows",
                [
                    *(*_GIVEN, _PLANNED, f"const kg_real aim[{aim}]"),
                    *("kg_real aim_change", "kg_stage *stage"),
                ],
                [
                    *elements("stage->value", values),
                    *self.stage.stored_gradients(gradients),
                ],
            ),
        ]

    def _of_own_physics(self, eq: SteeringEquations) -> list[Function]:
        functions, point = [], "const kg_real state[KG_POINT]"
        if self._problem.has_own_turn_law:
            meaning = "How fast the kite would turn at a point with no steering, in rad/s."
            given, rate = [*_GIVEN, point, "kg_real *rate"], [("rate[0]", eq.unsteered)]
            functions.append(self.function(meaning, "kg_model_unsteered", given, rate))
        if self._problem.station:
            meaning = "The tether force and the airspeed at a point."
            pull = [(f"pull->{name}", value) for name, value in eq.pull().items()]
            given = [CONDITIONS, point, "kg_pull *pull"]
            functions.append(self.function(meaning, "kg_model_pull", given, pull))
        if self._problem.measurements:
            value, slope = eq.observed(self.symbol("position"), self.symbol("position_rate"))
            functions.append(
                self.function(
                    "What each measurement should read, and its slopes for the filter.",
                    "kg_model_measure",
                    [
                        *(CONDITIONS, point, "kg_real position", "kg_real position_rate"),
                        "kg_real value[KG_MEASUREMENTS]",
                        "kg_real slope[KG_MEASUREMENTS][KG_CAUSES]",
                    ],
                    [*elements("value", value), *elements("slope", slope, matrix=True)],
                )
            )
        return functions


def lean_states(problem: Problem) -> list[int]:
    """The fewest that a solver of several inputs needs, as places in the stage's z = (x, u)."""
    stage = SteeringModel(problem, REAL_TYPES["double"]).stage
    assert isinstance(stage, InputsStage)
    return stage.layout.lean
