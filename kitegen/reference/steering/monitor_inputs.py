"""The monitor's inputs, from the estimates of this scheme."""

import math

from kitegen.contract.constants.common import AT_STOP
from kitegen.contract.constants.kinematic import ALOFT_STRAY
from kitegen.contract.constants.steering import MOST_STRAY
from kitegen.ir.problem import Problem
from kitegen.reference.common.monitor import Flight, turn_change, way_up
from kitegen.reference.steering.actuator import Actuator
from kitegen.reference.steering.estimation.estimator import Estimator
from kitegen.reference.steering.paths.stored import AnyPath


def monitor_inputs(
    problem: Problem, estimator: Estimator, actuator: Actuator, figure: AnyPath, is_seen_well: bool
) -> Flight:
    parameters, theta, heading = estimator.parameters, estimator.motion[0], estimator.motion[-1]
    up, across, turn = (change / problem.sample_time for change in estimator.expected.change)
    travel, change = problem.steering.limit or math.inf, turn_change(problem, parameters)
    unsteered = estimator.unsteered_rate(actuator)
    downward = max(parameters["gain"] * actuator.position * math.sin(heading), 0)
    return Flight(
        theta=theta,
        aside=estimator.motion[1] - figure.centre[1],
        heading=heading,
        climb_rate=up,
        side_rate=across * math.cos(theta),
        steered_rate=turn - unsteered,
        unsteered_rate=unsteered,
        most_stray=(ALOFT_STRAY if estimator.is_aloft else 1) * MOST_STRAY,
        reaction_time=parameters["delay"] + parameters["lag"] + downward / change,
        fastest_turn=min(abs(parameters["gain"]) * travel, math.sqrt(change)),
        path_lowest=figure.lowest,
        path_turn_rate=figure.turn_rate,
        path_period=figure.duration,
        is_saturated=abs(actuator.sent) > AT_STOP * travel,
        is_seen_well=is_seen_well,
    )


def safer_way_up(problem: Problem, estimator: Estimator, actuator: Actuator) -> float:
    parameters = estimator.parameters
    turn = parameters["gain"] * actuator.position
    ahead = estimator.motion[-1] + (parameters["delay"] + parameters["lag"]) * turn
    return way_up(ahead, turn, turn_change(problem, parameters))
