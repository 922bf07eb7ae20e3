"""The reference that suits a problem."""

from kitegen.ir.problem import Problem
from kitegen.reference.heading.controller import ReferenceController
from kitegen.reference.schemes import scheme_for
from kitegen.reference.steering.controller import SteeringReference

Reference = ReferenceController | SteeringReference


def reference_for(problem: Problem) -> Reference:
    return scheme_for(problem).controller()
