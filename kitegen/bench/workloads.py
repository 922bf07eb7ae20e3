"""The guidance problems that solvers are timed on, with their answers."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kitegen.interface import Array, Request
from kitegen.ir.problem import Problem
from kitegen.reference import guidance
from kitegen.reference.controller import ReferenceController
from kitegen.verify.plant import ModelKite

# 180 synthetic problems for the `paper` preset, solved with DAQP and checked with PIQP.
CASES = Path(__file__).with_name("guidance_cases.jsonl")

FLIGHT_DURATION = 24.0  # s: a start off the path, and two figures.


@dataclass(frozen=True)
class Workload:
    requests: list[Request]
    answers: Array  # (problems, horizon), rad
    is_sequence: bool  # Each problem follows from the last, so a solver may start warm.


def cold(problem: Problem) -> Workload:
    cases = [json.loads(line) for line in CASES.read_text(encoding="utf-8").splitlines()]
    requests = [
        Request(
            start=np.array(case["start"]),
            previous_command=case["previous_command"],
            rate_limit=case["rate_limit"],
            path_states=np.array(case["path_states"]),
            path_headings=np.array(case["path_headings"]),
            parameters=problem.defaults | case["parameters"],
            line_length=problem.line_length,
        )
        for case in cases
    ]
    return Workload(requests, np.array([case["commands"] for case in cases]), is_sequence=False)


def flight(problem: Problem) -> Workload:
    """The reference flies a kite whose steering is 10 % weaker and later than it believes."""
    reference, steering = ReferenceController(problem), problem.steering
    truth = problem.defaults | {
        "gain": 0.9 * steering.gain.value,
        "delay": 1.1 * steering.delay.value,
    }
    reference.reset(adapt=False)
    start = reference.path.states[0].copy()
    start[:2] += (0.04, -0.05)
    kite = ModelKite(problem, truth, start, reference.path.headings[0])
    requests = []
    for _ in range(round(FLIGHT_DURATION / problem.sample_time)):
        kite.advance(reference.step(*kite.measurements()).steering)
        requests.append(reference.last_request)
    answers = [guidance.solve(reference.model, request).commands for request in requests]
    return Workload(requests, np.array(answers), is_sequence=True)
