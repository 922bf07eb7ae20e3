"""What is recorded of 0.2.0 besides its commands' answers, and observed again today."""

import inspect

import numpy as np
from fmpy import read_model_description

import kitegen as kg


def signatures():
    """The arguments of each public call, in order: name, kind and default."""
    calls = {name: getattr(kg, name) for name in kg.__all__}
    calls |= {f"Model.{name}": call for name, call in vars(kg.Model).items() if name[0] != "_"}
    del calls["Model.is_symbol"]  # The manual does not offer it.
    return {
        name: [
            [p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default)]
            for p in inspect.signature(call).parameters.values()
        ]
        for name, call in calls.items()
        if getattr(call, "__module__", "").startswith("kitegen")
        and not (isinstance(call, type) and issubclass(call, (Exception, int, str)))
    }


def fmu_variables(file):
    """What an importer stores of each variable."""
    return {
        v.name: f"{v.valueReference} {v.type} {v.causality} {v.variability} {v.unit or 1}"
        for v in read_model_description(file).modelVariables
    }


def recording(file):
    return np.genfromtxt(file, delimiter=",", skip_header=1, names=True, dtype=None)


def outputs(folder):
    """Some of what the folder's controller gives, while it watches the recorded flight."""
    controller, found = kg.load(folder), []
    stride = round(controller.problem.sample_time / 0.01)
    signals = [signal.name for signal in controller.problem.signals]
    for row in recording("recording.csv")[:1200:stride]:
        readings = {"tether_force": row["tether_force"], "airspeed": 21.0}
        out = controller.step(
            row["theta_rad"],
            row["phi_rad"],
            row["line_length_m"],
            applied_steering=row["steering"],
            **{name: readings[name] for name in signals},
        )
        numbers = (out.steering, out.heading, *out.predicted, out.reel_speed, out.depower)
        found.append([*numbers, int(out.status), str(out.mode), out.ok])
    return found[:: 100 // stride]
