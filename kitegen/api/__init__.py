"""What `import kitegen as kg` offers."""

import importlib
from typing import TYPE_CHECKING, Any

from casadi import acos, asin, atan, atan2, cos, exp, log, pi, sin, sqrt, tan, tanh

from kitegen.api.builds import Build, build, load, load_reference, open_build
from kitegen.contract.modes import FlightMode
from kitegen.contract.status import Status
from kitegen.dsl.controller import (
    Budget,
    Controller,
    Estimator,
    Faults,
    FigureEight,
    Guidance,
    Steering,
)
from kitegen.dsl.model import Model
from kitegen.dsl.paths import Curve, OptimalPath
from kitegen.dsl.pumping import Pumping
from kitegen.dsl.station import Station
from kitegen.dsl.table import table
from kitegen.dsl.terms import at_least, at_most, cost, within
from kitegen.errors import InputError, KitegenError, KitegenWarning, SpecError, ToolError

if TYPE_CHECKING:
    from kitegen.api.campaigns import Campaign
    from kitegen.api.comparisons import Comparison, compare
    from kitegen.api.exports import CasadiExport, CasadiGuidance, CasadiModel, to_casadi
    from kitegen.api.fits import Fit, fit
    from kitegen.api.flights import Flight
    from kitegen.api.replays import Replay
    from kitegen.api.verification import Verification

# These are imported on first use, so that a spec does not wait for pandas and Matplotlib.
_ON_FIRST_USE = {
    "campaigns": ("Campaign",),
    "comparisons": ("Comparison", "compare"),
    "exports": ("CasadiExport", "CasadiGuidance", "CasadiModel", "to_casadi"),
    "fits": ("Fit", "fit"),
    "flights": ("Flight",),
    "replays": ("Replay",),
    "verification": ("Verification",),
}

__all__ = [
    "Budget",
    "Build",
    "Campaign",
    "CasadiExport",
    "CasadiGuidance",
    "CasadiModel",
    "Comparison",
    "Controller",
    "Curve",
    "Estimator",
    "Faults",
    "FigureEight",
    "Fit",
    "Flight",
    "FlightMode",
    "Guidance",
    "InputError",
    "KitegenError",
    "KitegenWarning",
    "Model",
    "OptimalPath",
    "Pumping",
    "Replay",
    "SpecError",
    "Station",
    "Status",
    "Steering",
    "ToolError",
    "Verification",
    "acos",
    "asin",
    "at_least",
    "at_most",
    "atan",
    "atan2",
    "build",
    "compare",
    "cos",
    "cost",
    "exp",
    "fit",
    "load",
    "load_reference",
    "log",
    "open_build",
    "pi",
    "sin",
    "sqrt",
    "table",
    "tan",
    "tanh",
    "to_casadi",
    "within",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    for module, names in _ON_FIRST_USE.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
