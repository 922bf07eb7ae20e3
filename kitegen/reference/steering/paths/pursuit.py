"""What each stage of the plan aims for.

On the path that is the point abreast of the stage's own. A kite cannot choose its speed, so an aim
that kept to a timetable would have it cut corners.
"""

import numpy as np

from kitegen.contract.constants.steering import PURSUIT_SLIP
from kitegen.interface import Array
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.common.numbers import clip
from kitegen.reference.steering.model import Disturbance, SteeringModel
from kitegen.reference.steering.paths.path import Figure


def first_guess(model: SteeringModel, figure: Figure, phase: float, speed_ratio: float) -> Array:
    """A plan to turn as the path does."""
    plan = []
    for _ in range(model.problem.guidance.horizon):
        pace = speed_ratio * figure.pace(phase)
        phase += model.problem.guidance.step * pace
        plan.append(pace * figure.bend(phase))
    return np.array(plan)


def along_path(
    model: SteeringModel,
    conditions: Conditions,
    figure: Figure,
    phase: float,
    motions: Array,
    disturbance: Disturbance,
    drop: float = 0.0,
) -> tuple[Array, float]:
    """An aim for each motion, `drop` rad below the path, and the phase of the first."""
    step = model.problem.guidance.step
    states, phases, paces = [], [], []
    for theta, phi in motions[:, :2].tolist():
        state, slope = figure.at(phase)
        paces.append(disturbance.speed_ratio * figure.pace(phase))
        advance = step * paces[-1]
        (up, across), reach = slope[:2].tolist(), PURSUIT_SLIP * advance
        above, aside = theta - state.item(0), phi - state.item(1)
        ahead = above * up + aside * across
        # Far outside a bend, a step along the tangent would overshoot, and the aim would dither.
        bent = (above * across - aside * up) * float(figure.bend(phase))
        slip = clip(ahead / (up**2 + across**2 + max(bent, 0)), -reach, reach)
        states.append(state + slip * slope)
        phases.append((phase + slip) % 1)
        phase = (phases[-1] + advance) % 1
    aims = np.column_stack([states, figure.heading(phases)])
    aims[:, 0] -= drop
    turn_rates = paces * figure.bend(phases)
    turns = model.needs(conditions, aims, disturbance.fading(len(aims), step), turn_rates)
    nominal = np.zeros((len(aims), len(model.problem.inputs)))
    return np.column_stack([aims, turns, nominal]), phases[0]
