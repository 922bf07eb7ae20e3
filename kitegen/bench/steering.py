"""The guidance problems of a controller that plans the steering."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from kitegen.bench.workloads import Workload, mismatched_kite
from kitegen.dsl.controller import Steering
from kitegen.dsl.loader import run_spec
from kitegen.interface import SteeringRequest
from kitegen.ir.problem import Problem
from kitegen.presets import preset_file
from kitegen.reference.steering.controller import SteeringReference
from kitegen.reference.steering.guidance import guidance
from kitegen.spec import load_problem
from kitegen.verify.steering_blocks import steering_request

COLD_PROBLEMS = 180
FLIGHT_DURATION = 60.0  # s: a start off the path, and five figures.
# The kite's steering gain over the spec's. This uses up the reserve, so most plans meet a limit.
FLIGHT_STRENGTH = 0.7

# rad off the path in the line angles and in the heading, and whether the steering is hard over.
_COLD_STARTS = ((0.01, 0.05, False), (0.1, 1.0, False), (0.35, 1.0, False), (0.1, 1.0, True))


def slow_autopilot() -> Problem:
    """The preset, on a rig whose actuator takes 10 s from one end to the other."""
    controller = run_spec(preset_file("autopilot"))
    controller.model.line_length(nominal=150.0)
    controller.steering = Steering(
        gain=4.4,
        delay=0.05,
        limit=1.0,
        rate_limit=0.2,
        speed=controller.steering.speed,
        **controller.steering.turning | {"lag": 0.5, "sag": 0.0},  # type: ignore[arg-type]
    )
    return load_problem(controller)


def cold(problem: Problem, count: int = COLD_PROBLEMS) -> Workload:
    """First plans: near the path, far from it, about the window's edge, and at the limit."""
    reference, random, requests = SteeringReference(problem), np.random.default_rng(0), []
    for index in range(count):
        angle_spread, heading_spread, is_hard_over = _COLD_STARTS[index % len(_COLD_STARTS)]
        request = steering_request(reference, random, angle_spread, heading_spread, rate_share=1)
        if is_hard_over:
            request = steered_at(request, random.choice([-1, 1]) * most_turn(problem, request))
        requests.append(request)
    return _answered(reference, requests, is_sequence=False)


def flight(problem: Problem, duration: float = FLIGHT_DURATION) -> Workload:
    """The reference flies a kite that differs from its model, without adapting."""
    reference = SteeringReference(problem)
    reference.reset(adapt=False)
    kite, requests = mismatched_kite(problem, reference.path, FLIGHT_STRENGTH), []
    for _ in range(round(duration / problem.sample_time)):
        out = reference.step(*kite.measurements())
        kite.advance(out.steering)
        if out.iterations:  # A step without iterations has made no new plan.
            requests.append(reference.last_request)
    return _answered(reference, requests, is_sequence=True)


def most_turn(problem: Problem, request: SteeringRequest) -> float:
    """The end of the actuator's travel, as a command in rad/s."""
    assert problem.steering.limit is not None
    return abs(request.parameters["gain"]) * problem.steering.limit


def steered_at(request: SteeringRequest, turn: float) -> SteeringRequest:
    """The problem, with the actuator at rest at this command."""
    return dataclasses.replace(
        request, start=np.append(request.start[:-1], turn), previous_command=turn
    )


def _answered(
    reference: SteeringReference, requests: Sequence[SteeringRequest], is_sequence: bool
) -> Workload:
    answers = [guidance.solve(reference.model, request).commands for request in requests]
    return Workload(list(requests), np.array(answers), is_sequence)
