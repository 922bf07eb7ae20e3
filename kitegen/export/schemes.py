"""What the export to CasADi takes from each control scheme."""

from collections.abc import Callable
from dataclasses import dataclass

import casadi as ca

from kitegen.export.casadi_model import CasadiModel, heading_model, steering_model
from kitegen.export.casadi_stages import Stages, heading_stages, steering_stages
from kitegen.interface import Request, SteeringRequest
from kitegen.ir.problem import Problem


@dataclass(frozen=True)
class Exporting:
    model: Callable[[Problem], CasadiModel]
    stages: Callable[[Problem, dict[str, ca.MX]], Stages]
    request: type[Request]


_HEADING = Exporting(heading_model, heading_stages, Request)
_STEERING = Exporting(steering_model, steering_stages, SteeringRequest)


def exporting_for(problem: Problem) -> Exporting:
    return _STEERING if problem.plans_steering else _HEADING
