"""An FMU's modelDescription.xml."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from kitegen.export.variables import Variable
from kitegen.folder.manifest import Manifest
from kitegen.version import __version__

_BASE_UNITS = {
    "rad": {"rad": "1"},
    "rad/s": {"rad": "1", "s": "-1"},
    "m": {"m": "1"},
    "m/s": {"m": "1", "s": "-1"},
    "N": {"kg": "1", "m": "1", "s": "-2"},
    "s": {"s": "1"},
}


def has_snapshots(manifest: Manifest) -> bool:
    """Whether the unit offers FMI's own saved states. An older build lacks their checksum."""
    return manifest.options.backend == "standalone" and manifest.build_id is not None


def describe(
    manifest: Manifest, guid: str, variables: Sequence[Variable], sources: Sequence[str]
) -> bytes:
    problem, options = manifest.problem, manifest.options
    root = Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=problem.name,
        guid=guid,
        description=f"A kite controller ({options.backend}, {options.precision} precision)",
        generationTool=f"kitegen {__version__}",
        variableNamingConvention="flat",
    )
    simulation = SubElement(
        root,
        "CoSimulation",
        modelIdentifier=problem.name,
        canHandleVariableCommunicationStepSize="true",
        canNotUseMemoryManagementFunctions="true",
    )
    if has_snapshots(manifest):
        simulation.attrib |= {"canGetAndSetFMUstate": "true", "canSerializeFMUstate": "true"}
    files = SubElement(simulation, "SourceFiles")
    for source in sources:
        SubElement(files, "File", name=source)
    units = SubElement(root, "UnitDefinitions")
    for name in sorted({_unit(variable) for variable in variables} - {""}):
        unit = SubElement(units, "Unit", name=name)
        if name in _BASE_UNITS:
            SubElement(unit, "BaseUnit", _BASE_UNITS[name])
    SubElement(SubElement(root, "LogCategories"), "Category", name="logStatusError")
    SubElement(root, "DefaultExperiment", startTime="0", stepSize=repr(problem.sample_time))
    SubElement(root, "ModelVariables").extend(map(_scalar, variables))

    structure = SubElement(root, "ModelStructure")
    outputs, unknowns = SubElement(structure, "Outputs"), SubElement(structure, "InitialUnknowns")
    for variable in variables:
        index = str(variable.reference + 1)
        if variable.causality == "output":  # An output moves only in a step.
            SubElement(outputs, "Unknown", index=index, dependencies="")
        if variable.role == "estimate":
            SubElement(unknowns, "Unknown", index=index, dependencies=str(variable.estimate_of + 1))
    indent(root)
    return b'<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(root, "unicode").encode() + b"\n"


def _scalar(variable: Variable) -> Element:
    of_parameter = "fixed" if variable.role == "fixed" else "tunable"
    variability = of_parameter if variable.causality == "parameter" else "discrete"
    is_signal = variable.role == "input" and variable.type == "Real"
    scalar = Element(
        "ScalarVariable",
        name=variable.name,
        valueReference=str(variable.reference),
        description=variable.description,
        causality=variable.causality,
        variability="continuous" if is_signal else variability,
    )
    if variable.role in ("output", "state", "plan"):
        scalar.set("initial", "exact")
    value = SubElement(scalar, variable.type)
    if unit := _unit(variable):
        value.set("unit", unit)
    for key, bound in zip(("min", "max"), variable.bounds, strict=True):
        if bound is not None:
            value.set(key, repr(bound))
    if variable.type == "String":
        if variable.role == "restoring":
            value.set("start", "")
    elif variable.role != "estimate":
        convert = {"Real": float, "Integer": int, "Boolean": bool}[variable.type]
        value.set("start", repr(convert(variable.start)).lower())
    return scalar


def _unit(variable: Variable) -> str:
    """XML cannot hold control characters, even escaped."""
    return "".join(letter if letter.isprintable() else " " for letter in variable.unit).strip()
