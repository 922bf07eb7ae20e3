"""How the states, the actuators and the constraints go along a stored path."""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from kitegen.interface import Array
from kitegen.ir.graph import Graph
from kitegen.ir.kite import KiteEquations
from kitegen.ir.problem import Problem, StoredPath
from kitegen.ir.stored_path import at_level
from kitegen.paths.batch import Batch
from kitegen.sim.constraints import stated_constraints


@dataclass(frozen=True)
class Course:
    name: str
    kind: str  # "state", "actuator", "rate" or "constraint"
    unit: str
    values: Array  # At each point.
    lower: float | None = None
    upper: float | None = None

    @property
    def label(self) -> str:
        name = f"rate of {self.name}" if self.kind == "rate" else self.name
        return f"{name}, {self.unit}" if self.unit else name


def courses_of(problem: Problem, path: StoredPath) -> list[Course]:
    """In the path's own conditions. Further states that stand still are left out."""
    problem = at_level(problem, problem.path_level, path.level)
    states, steering = np.array(path.states), np.subtract(path.steerings, problem.defaults["trim"])
    inputs = np.reshape(path.inputs, (len(states), len(problem.inputs)))
    kite = KiteEquations(problem)
    symbols = ca.vertcat(kite.motion, kite.steering, kite.inputs, kite.conditions)
    conditions = np.tile(kite.nominal_conditions, (len(states), 1))
    points = np.column_stack([states, path.headings, steering, inputs, conditions])

    def along(graph: Graph) -> Array:
        return Batch(symbols, kite.value_of(graph))(points)[:, 0]

    def usual(graph: Graph | None) -> float | None:
        return None if graph is None else float(along(graph)[0])

    def actuator(course: Course, speed: float | None) -> list[Course]:
        rates = (np.roll(course.values, -1) - course.values) / path.durations
        unit = f"{course.unit or 1}/s".replace("/s/s", "/s^2")
        return [course, Course(course.name, "rate", unit, rates, speed and -speed, speed)]

    courses = [
        Course(state.name, "state", state.unit, values)
        for index, (state, values) in enumerate(zip(problem.states, states.T, strict=True))
        if index < 2 or np.ptp(values) > 0
    ]
    travel = problem.steering.limit
    course = Course("steering", "actuator", "", steering, travel and -travel, travel)
    courses += actuator(course, problem.steering.rate_limit)
    for each, values in zip(problem.inputs, inputs.T, strict=True):
        course = Course(
            each.name, "actuator", each.unit, values, usual(each.lower), usual(each.upper)
        )
        courses += actuator(course, usual(each.rate))
    for constraint in stated_constraints(problem, only_judged=False):
        stated = constraint.statement
        values, bounds = along(stated.expression), (stated.lower, stated.upper)
        # A bound that changes along the path, as with the line length, is taken off the values.
        if moving := next((x for x in bounds if x is not None and np.ptp(along(x)) > 0), None):
            sides = [None if x is None else along(x) - along(moving) for x in bounds]
            lower, upper = (None if x is None or np.ptp(x) > 0 else float(x[0]) for x in sides)
            name, values = f"{constraint.name}, less its bound", values - along(moving)
            courses.append(Course(name, "constraint", "", values, lower, upper))
        else:
            courses.append(Course(constraint.name, "constraint", "", values, *map(usual, bounds)))
    return courses
