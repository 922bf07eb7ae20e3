"""The guidance problems that solvers are timed on, with their answers."""

import dataclasses
import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from kitegen import interface
from kitegen.interface import Array, Request
from kitegen.ir.problem import Problem
from kitegen.reference.heading import guidance
from kitegen.reference.heading.controller import ReferenceController
from kitegen.verify.plant import ModelKite
from kitegen.verify.schemes import model_kite

# 180 synthetic problems for the `paper` preset, solved with DAQP and checked with PIQP.
CASES = Path(__file__).with_name("guidance_cases.jsonl")

FLIGHT_DURATION = 24.0  # s: a start off the path, and two figures.


@dataclass(frozen=True)
class Workload:
    requests: list[Request]
    answers: Array  # (problems, commands), in rad or rad/s. NaN where none was worked out.
    is_sequence: bool  # Each problem follows from the last, so a solver may start warm.

    @property
    def rows(self) -> Array:
        return np.array([request.flatten() for request in self.requests])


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


def flight(problem: Problem, duration: float = FLIGHT_DURATION) -> Workload:
    """The reference flies a kite that differs from its model, without adapting."""
    reference = ReferenceController(problem)
    reference.reset(adapt=False)
    kite = mismatched_kite(problem, reference.path)
    requests = []
    for _ in range(round(duration / problem.sample_time)):
        kite.advance(reference.step(*kite.measurements()).steering)
        requests.append(reference.last_request)
    answers = [guidance.solve(reference.model, request).commands for request in requests]
    return Workload(requests, np.array(answers), is_sequence=True)


def mismatched_kite(problem: Problem, path: interface.Path, strength: float = 0.9) -> ModelKite:
    """It starts off the path, and its steering is weaker than the spec says, and 10 % later."""
    truth = problem.defaults | {
        "gain": strength * problem.steering.gain.value,
        "delay": 1.1 * problem.steering.delay.value,
    }
    start = path.states[0].copy()
    start[:2] += (0.04, -0.05)
    return model_kite(problem, truth, start, path.headings[0])


def with_guidance(problem: Problem, **changes: int) -> Problem:
    return replace(problem, guidance=replace(problem.guidance, **changes))


def with_penalty(problem: Problem, penalty: float) -> Problem:
    """With this penalty on every soft constraint."""
    soft = (
        replace(c, weight=penalty, terminal_weight=penalty) for c in problem.guidance.constraints
    )
    return replace(problem, guidance=replace(problem.guidance, constraints=tuple(soft)))


def flight_at_horizons(
    problem: Problem, horizons: Sequence[int], duration: float
) -> dict[int, Array]:
    """Every tenth problem of a flight, with its stretch of path cut to each length.

    Each comes again with ten times the rate limit, since few long horizons are free of it.
    """
    reference = ReferenceController(problem)
    reference.reset(adapt=False)
    kite = mismatched_kite(problem, reference.path)
    rows: dict[int, list[Array]] = defaultdict(list)
    for step in range(round(duration / problem.sample_time)):
        out = reference.step(*kite.measurements())
        kite.advance(out.steering)
        for horizon in horizons if step % 10 == 0 else ():
            states, headings = reference.path.ahead(out.path_index, horizon)
            request = dataclasses.replace(
                reference.last_request, path_states=states, path_headings=headings
            )
            relaxed = dataclasses.replace(request, rate_limit=10 * request.rate_limit)
            rows[horizon] += [request.flatten(), relaxed.flatten()]
    return {horizon: np.array(rows[horizon]) for horizon in horizons}
