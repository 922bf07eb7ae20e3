"""The guidance problems of `optimal`, which plans the steering, the reel and the depower."""

import dataclasses
import math
from pathlib import Path

import numpy as np

from kitegen.bench import harness, peers
from kitegen.bench.stress import HardInputsProblems
from kitegen.bench.workloads import Workload
from kitegen.bindings.controller import CompiledController
from kitegen.bindings.library import Library
from kitegen.codegen.prefix import prefixed
from kitegen.codegen.recipe import Generated
from kitegen.dsl.paths import OptimalPath
from kitegen.interface import Array, SteeringRequest
from kitegen.ir.options import Options
from kitegen.ir.problem import Problem
from kitegen.reference.steering.guidance import guidance
from kitegen.reference.steering.model import SteeringModel
from kitegen.spec import controller_of, load_problem
from kitegen.verify.schemes import model_kite

COLD_PROBLEMS = 100
CHECKED_EVERY = 10  # Of a flight's problems. The reference takes long over each.
FLIGHT_STRENGTH = 0.9  # The kite's turn rate over the spec's.
GUST, GUST_PERIODS = 0.05, (7.0, 23.0)  # The wind swings by this share with each period, in s.


def nominal_cycle() -> Problem:
    """The preset, with the paths of its nominal wind alone, since each takes long to search."""
    controller = controller_of("optimal")
    for path in controller.searched_paths.values():
        if isinstance(path, OptimalPath):
            path.vary, path.factors = None, ()
    return load_problem(controller)


def compile_recording(problem: Problem, options: Options, rti: Generated | None) -> Library:
    """With the peers' harnesses, and with a guidance that tells its problems: see kg_plans.c."""

    def rename(folder: Path) -> None:
        path = folder / prefixed("kg_guidance.c", problem.name)
        line = prefixed("#define kg_guidance_aim kg_guidance_aim_unrecorded\n", problem.name)
        path.write_text(line + path.read_text("utf-8"), "utf-8")

    files = (*peers.FILES_FOR_INPUTS, "kg_plans.c", *(["kg_rti.c"] if rti else []))
    return harness.compile_timed(problem, options, files, rename, rti)


def fly(problem: Problem, c: Library, share: float = 1.0) -> list[SteeringRequest]:
    """The problems of this share of one cycle, with gusts, noisy sensors and weak steering."""
    controller, random = CompiledController(problem, c), np.random.default_rng(0)
    path, wind = controller.path, problem.state_index("wind")
    truth = problem.defaults | {"turn_gain": FLIGHT_STRENGTH * problem.defaults["turn_gain"]}
    kite = model_kite(problem, truth, path.states[0], path.headings[0])
    mean_wind, noise = kite.state[wind], problem.estimator.angle_noise
    request, rows = c.new("guidance_request *"), []
    plans = c.last_request(request)
    for step in range(round(share * len(path.headings))):
        swings = (math.sin(math.tau * step * problem.sample_time / t) for t in GUST_PERIODS)
        kite.state[wind] = mean_wind * (1 + GUST * sum(swings))
        theta, phi = random.normal(kite.state[:2], noise)
        readings = {
            each.sensor.name: random.normal(value, each.noise)
            for each, value in zip(problem.measurements, kite.sensed(), strict=True)
        }
        out = controller.step(theta, phi, kite.line_length, kite.heading, **readings)
        kite.advance(out.steering, out.inputs)
        if plans < (plans := c.last_request(request)):
            rows.append(np.frombuffer(c.ffi.buffer(request)).copy())
    return list(map(HardInputsProblems(problem, seed=0).request, rows))


def flight(problem: Problem, flown: list[SteeringRequest]) -> Workload:
    return Workload(list(flown), _answers(problem, flown, CHECKED_EVERY), is_sequence=True)


def cold(problem: Problem, flown: list[SteeringRequest], count: int = COLD_PROBLEMS) -> Workload:
    """First plans from all over the flight. With no plan before them, they guess the path's."""
    controls = slice(len(problem.states) + 1, None)
    requests = [
        dataclasses.replace(flown[index], path_headings=flown[index].path_states[1:, controls].T)
        for index in np.linspace(0, len(flown) - 1, count).astype(int)
    ]
    return Workload(list(requests), _answers(problem, requests, 1), is_sequence=False)


def _answers(problem: Problem, requests: list[SteeringRequest], every: int) -> Array:
    model = SteeringModel(problem)
    answers = np.full((len(requests), math.prod(problem.plan_shape)), np.nan)
    answers[::every] = [guidance.solve(model, each).commands.ravel() for each in requests[::every]]
    return answers
