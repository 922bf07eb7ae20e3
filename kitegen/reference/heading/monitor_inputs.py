"""The monitor's inputs, from the estimates of this scheme."""

import math

from kitegen.contract.constants.common import AT_STOP
from kitegen.contract.constants.heading import MOST_STRAY, RECOVERY_TURN
from kitegen.ir.problem import Problem
from kitegen.reference.common.monitor import Flight, turn_change
from kitegen.reference.heading.adaptation import Adaptation
from kitegen.reference.heading.estimator import Estimator
from kitegen.reference.heading.tracker import DelayLine


def monitor_inputs(
    problem: Problem,
    estimator: Estimator,
    adaptation: Adaptation,
    steering: DelayLine,
    sent: float,
    change: float,
    is_seen_well: bool,
) -> Flight:
    """`sent` is the last steering, and `change` how much that differs from the one before."""
    parameters, path, time = adaptation.parameters, adaptation.path, problem.sample_time
    gain, sine = parameters["gain"], math.sin(estimator.heading)
    travel, speed = problem.steering.limit or math.inf, problem.steering.rate_limit or math.inf
    # The history includes the sag as equivalent steering, so it is subtracted here.
    sag, felt = adaptation.sag * sine, steering.delayed(parameters["delay"])
    return Flight(
        theta=estimator.state[0],
        aside=estimator.state[1] - path.centre[1],
        heading=estimator.heading,
        climb_rate=estimator.expected.change[0] / time,
        side_rate=estimator.expected.change[1] * math.cos(estimator.state[0]) / time,
        steered_rate=gain * felt - sag * problem.steering.cancel_sag,
        unsteered_rate=sag,
        most_stray=MOST_STRAY,
        reaction_time=parameters["delay"]
        + max(gain * sent * sine, 0) / turn_change(problem, parameters),
        fastest_turn=min(abs(gain) * travel, RECOVERY_TURN * adaptation.gains.rate_limit),
        path_lowest=path.lowest,
        path_turn_rate=math.tau * path.amplitude / (len(path) * time),
        path_period=len(path) * time,
        is_saturated=abs(sent) > AT_STOP * travel or abs(change) > AT_STOP * speed * time,
        is_seen_well=is_seen_well,
    )
