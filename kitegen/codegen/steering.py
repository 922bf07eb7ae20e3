"""The model's C functions, for a controller that plans the steering."""

import casadi as ca

from kitegen.codegen.precision import RealType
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
from kitegen.ir.problem import COMMAND, HEADING, TURN_CHANGE, Problem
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
            **{name: Source(f"state[{i}]", name) for i, name in enumerate(motion)},
            **condition_sources(problem),
            COMMAND: Source("stage->command"),
            eq.turn.name(): Source(f"state[{len(motion)}]", "turn"),
            TURN_CHANGE: Source(f"state[{len(motion) + 1}]"),
            eq.speed_ratio.name(): Source("disturbance->speed_ratio", "speed_ratio"),
            eq.drift.name(): Source("disturbance->drift", "drift"),
            eq.aloft_wind.name(): Source("disturbance->aloft_wind", "aloft_wind"),
            eq.aloft_speed.name(): Source("disturbance->aloft_speed", "aloft_speed"),
        }
        super().__init__(problem.name, real, sources)
        self._problem, self.filter_layout = problem, filter_layout(problem)
        _, a, b = eq.planned_stage()
        self.stage = Stage(problem, real, a, b, *self._rows(eq))

    def functions(self) -> list[Function]:
        figure, aloft = (SteeringEquations(self._problem, is_aloft) for is_aloft in (False, True))
        pairs = zip(self._in_flight(aloft), self._in_flight(figure), strict=True)
        return [
            *self._of_the_path(figure),
            *(branched("disturbance->is_aloft", *pair) for pair in pairs),
        ]

    def stage_functions(self) -> list[Function]:
        return self.stage.functions()

    def private_functions(self) -> list[Function]:
        return []

    def _rows(self, eq: SteeringEquations) -> tuple[ca.SX, ca.SX]:
        return eq.rows(self.vector("aim", eq.motion.numel() + 1), self.symbol("aim_change"))

    def _of_the_path(self, eq: SteeringEquations) -> list[Function]:
        glided, a, b, turn, factor = eq.glided(self.symbol("bend"), self.symbol("duration"))
        functions = [
            self.wish(eq.wish),
            self.function(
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
            ),
        ]
        if station := [(f"station->{name}", value) for name, value in eq.station().items()]:
            meaning = "The ground station's figures in these conditions."
            given = [CONDITIONS, "kg_station *station"]
            functions.append(self.function(meaning, "kg_model_station", given, station))
        return functions

    def _in_flight(self, eq: SteeringEquations) -> list[Function]:
        moved = ca.substitute(
            eq.moved(self.symbol("duration"), eq.turn), eq.turn, self.symbol("turn")
        )
        settled = self.vector("settled->parameter", eq.parameters.numel())
        rate, jacobian = eq.filtered(
            self.symbol("position"),
            self.symbol("position_rate"),
            ca.vertcat(self.symbol("settled->speed_ratio"), settled),
        )
        turn_rate = self.symbol("turn_rate")
        (following, a, b), (values, gradients) = eq.planned_stage(), self._rows(eq)
        return [
            self.function(
                "Flies for `duration` seconds at one steering, by the midpoint rule.",
                "kg_model_move",
                [*_GIVEN, "kg_real turn", "kg_real duration", "kg_real state[KG_MOTIONS]"],
                elements("state", moved),
            ),
            self.function(
                "The rates at the actuator's delayed position, and their slopes for the filter.",
                "kg_model_rates",
                [
                    *(
                        *_GIVEN,
                        _MOTION,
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
                [*_GIVEN, "kg_real turn_rate", "kg_real state[KG_MOTIONS + 1]"],
                [(f"state[{eq.motion.numel()}]", eq.needed_turn(turn_rate))],
            ),
            self.function(
                "How fast the kite turns at a point, and its gain and speed there over the usual.",
                "kg_model_turning",
                [*_GIVEN, "const kg_real state[KG_MOTIONS + 1]", "kg_turning *turning"],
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
                    *elements("stage->a", a, matrix=True),
                    *elements("stage->b", b),
                ],
            ),
            self.function(
                "The rows at a stage's end, where the path's steering has changed by `aim_change`.",
                "kg_model_rows",
                [
                    *(*_GIVEN, _PLANNED, "const kg_real aim[KG_MOTIONS + 1]"),
                    *("kg_real aim_change", "kg_stage *stage"),
                ],
                [
                    *elements("stage->value", values),
                    *elements("stage->gradient", gradients, matrix=True),
                ],
            ),
        ]
