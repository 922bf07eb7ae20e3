"""A spec for other tools, so that they can check kitegen."""

import functools
from typing import TYPE_CHECKING, Any

import numpy as np

from kitegen.api.arguments import whole_number
from kitegen.api.builds import problem_of
from kitegen.export.casadi_guidance import CasadiGuidance as CasadiGuidance
from kitegen.export.casadi_model import CasadiModel as CasadiModel
from kitegen.export.schemes import exporting_for
from kitegen.interface import Request
from kitegen.ir.problem import Problem
from kitegen.reference.choice import Reference, reference_for
from kitegen.spec import Spec
from kitegen.verify.schemes import checks_for

if TYPE_CHECKING:
    from kitegen.api.fits import Fit


class CasadiExport:
    """What `to_casadi` gives.

    Attributes:
        model: The kite's equations.
        guidance: The QP that the controller solves for each plan.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.model = exporting_for(problem).model(problem)
        self.guidance = CasadiGuidance(problem)

    def __repr__(self) -> str:
        return f"<CasadiExport of {self._problem.name}: model, guidance>"

    def sample_request(self, seed: int = 0) -> dict[str, Any]:
        """Keywords for `solve_guidance` and `guidance.solve`, at a random place on the path.

        Seeds take turns: near the path, against the hard limits, and far enough off to leave the
        window.
        """
        seed = whole_number("seed", seed, 0)
        random = np.random.default_rng(seed)
        requests = checks_for(self._problem).sample_requests(self._reference, random)
        return self._arguments(requests[seed % len(requests)])

    @functools.cached_property
    def _reference(self) -> Reference:
        return reference_for(self._problem)

    def _arguments(self, request: Request) -> dict[str, Any]:
        names = ["start", "previous_command", "rate_limit", "path_states", request.LINEARISED_ABOUT]
        names += ["input_limits"] * bool(self._problem.inputs)
        signals = zip(
            (signal.name for signal in self._problem.signals), request.signals, strict=False
        )
        return {name: getattr(request, name) for name in names} | {
            "parameters": dict(request.parameters),
            "line_length": request.line_length,
            "signals": dict(signals),
        }


def to_casadi(spec: "Spec | Fit") -> CasadiExport:
    """The model and the guidance problem in CasADi, to check kitegen with IPOPT or your own acados.

    Args:
        spec: A preset's name, a spec file, a `Controller`, a `Fit`, a build or a build folder.
    """
    return CasadiExport(problem_of(spec)[0])
