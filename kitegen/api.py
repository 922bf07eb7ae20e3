"""What `import kitegen as kg` offers."""

import os
from pathlib import Path

from casadi import acos, asin, atan, atan2, cos, exp, log, pi, sin, sqrt, tan, tanh

from kitegen.bindings.controller import load
from kitegen.compiler import build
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
from kitegen.folder.manifest import read_manifest
from kitegen.reference.choice import Reference, reference_for
from kitegen.reference.common.saving import Identity
from kitegen.spec import Spec, load_problem

__all__ = [
    "Budget",
    "Controller",
    "Curve",
    "Estimator",
    "Faults",
    "FigureEight",
    "FlightMode",
    "Guidance",
    "InputError",
    "KitegenError",
    "KitegenWarning",
    "Model",
    "OptimalPath",
    "Pumping",
    "SpecError",
    "Station",
    "Status",
    "Steering",
    "ToolError",
    "acos",
    "asin",
    "at_least",
    "at_most",
    "atan",
    "atan2",
    "build",
    "cos",
    "cost",
    "exp",
    "load",
    "load_reference",
    "log",
    "pi",
    "sin",
    "sqrt",
    "table",
    "tan",
    "tanh",
    "within",
]  # fmt: skip


def load_reference(source: Spec) -> Reference:
    """A pure-Python controller for a build folder, a spec file, a preset or a Controller."""
    if isinstance(source, str | os.PathLike) and Path(source).is_dir():
        manifest = read_manifest(Path(source))
        reference = reference_for(manifest.problem)
        if manifest.build_id is not None:
            reference.identity = Identity(manifest.build_id, manifest.options.precision)
        return reference
    return reference_for(load_problem(source))
