"""Reading a scenario from TOML, changing its keys, and drawing from its ranges."""

import os
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from msgspec import inspect

from kitegen.errors import InputError, unknown
from kitegen.sim.kites import MODELS, Kite, PointMass, PythonKite, RiggedKite
from kitegen.sim.quantities import Course, Reading, Signed
from kitegen.sim.scenario import FORMAT_VERSION, Scenario
from kitegen.toml_file import in_words, read_toml

BUILT_IN = {
    path.stem: path for path in sorted(Path(__file__).with_name("scenarios").glob("*.toml"))
}
_SCHEMA = inspect.type_info(Scenario)
# What a table of free names may hold, other than plain numbers, and how a message says so.
_ENTRIES: dict[type, tuple[Any, str]] = {
    inspect.TupleType: (tuple[Reading, Reading], "[lowest, highest]"),
    inspect.UnionType: (Course, "a number, or a list of [time, value] points"),
}


def load_scenario(source: str | os.PathLike[str]) -> Scenario:
    """A built-in scenario by its name, or one from a TOML file."""
    path = BUILT_IN.get(source, Path(source)) if isinstance(source, str) else Path(source)
    if not path.exists():
        raise InputError(f"{path} is no file, and an {unknown('scenario', str(path), BUILT_IN)}")
    try:
        data = read_toml(path)
        if not data:
            raise InputError("it is empty")
        return _checked(_anchored(data, path.parent))
    except (InputError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None


def changed(scenario: Scenario, changes: Mapping[str, Any]) -> Scenario:
    """A copy with other values for keys such as "wind.speed" or "wind.gusts.0.time"."""
    return _checked(_with(scenario, changes))


def draw(scenario: Scenario, flight: int, seed: int | None = None) -> Scenario:
    """Flight number `flight` of the scenario's campaign, with its own noise and turbulence."""
    entropy = [flight, scenario.seed if seed is None else seed]
    own_seed = int(np.random.SeedSequence(entropy).generate_state(1)[0])
    return changed(
        scenario, {"ranges": {}, "seed": own_seed} | drawn_values(scenario, flight, seed)
    )


def drawn_values(scenario: Scenario, flight: int, seed: int | None = None) -> dict[str, Any]:
    """Each key has its own random stream, so a further range leaves the other draws alone."""
    entropy = [flight, scenario.seed if seed is None else seed]
    changes: dict[str, Any] = {}
    for key, (low, high) in scenario.ranges.items():
        random = np.random.default_rng([zlib.crc32(key.encode()), *entropy])
        points = {"wind.speed": scenario.wind.speed, "wind.direction": scenario.wind.direction}.get(
            key
        )
        if isinstance(points, list):
            changes[key] = [(time, random.uniform(low, high)) for time, _ in points]
        else:
            changes[key] = random.uniform(low, high)
    return changes


def as_toml(scenario: Scenario) -> str:
    """With every default written out. TOML has no null, so unset keys are left out."""

    def given(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: given(item) for key, item in value.items() if item not in (None, {})}
        return [given(item) for item in value] if isinstance(value, list | tuple) else value

    return msgspec.toml.encode(given(msgspec.to_builtins(scenario))).decode()


def _with(scenario: Scenario, changes: Mapping[str, Any]) -> dict[str, Any]:
    data = _editable(msgspec.to_builtins(scenario))
    implied = PythonKite.model() if "kite.plant" in changes else scenario.kite.model()
    model = changes.get("kite.model", implied)
    if model != scenario.kite.model():
        data["kite"] = {"model": model}
        _change_rig(data, type(scenario.kite), MODELS.get(str(model), Kite))
    for key, value in changes.items():
        *tables, last = key.split(".", 1) if key.startswith("ranges.") else key.split(".")
        place: Any = data
        try:
            for name in tables:
                place = place[int(name)] if isinstance(place, list) else place.setdefault(name, {})
            place[int(last) if isinstance(place, list) else last] = _plain(value)
        except (AttributeError, IndexError, TypeError, ValueError):
            raise InputError(f"the scenario has no key {key!r}") from None
    return data


def _plain(value: Any) -> Any:
    """NumPy's numbers and arrays as Python's, since a time is often taken from a flight."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


def _change_rig(data: dict[str, Any], old: type[Kite], new: type[Kite]) -> None:
    """Give keys at the old kite's defaults the new kite's, and drop the old kite's ranges."""
    plain = msgspec.to_builtins(Scenario())
    for key in old.rig.keys() | new.rig.keys():
        table, name = key.split(".")
        has_no_opinion = new is PythonKite and table in ("wind", "sensors", "pilot")
        if data[table][name] == old.rig.get(key, plain[table][name]) and not has_no_opinion:
            data[table][name] = new.rig.get(key, plain[table][name])
    outdated = ["kite."]
    outdated += ["line.", "start."] if new is PythonKite else []
    outdated += ["actuator.travel", "actuator.rate"] if issubclass(old, RiggedKite) else []
    data["ranges"] = {k: v for k, v in data["ranges"].items() if not k.startswith(tuple(outdated))}


def _anchored(data: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Resolve the path of a Python plant against the scenario file's folder."""
    kite = data.get("kite")
    if isinstance(kite, dict) and isinstance(kite.get("plant"), str) and kite["plant"]:
        kite["plant"] = str(folder.absolute() / Path(kite["plant"]).expanduser())
    return data


def _editable(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _editable(item) for key, item in value.items()}
    return [_editable(item) for item in value] if isinstance(value, list | tuple) else value


def _checked(data: dict[str, Any]) -> Scenario:
    version = data.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"it is for a newer kitegen (format_version {version}; this one reads up to "
            f"{FORMAT_VERSION}): upgrade kitegen"
        )
    if isinstance(data.get("kite"), dict):
        implied = PythonKite if "plant" in data["kite"] else PointMass
        model = data["kite"].setdefault("model", implied.model())
        for key, default in MODELS.get(str(model), Kite).rig.items():
            table, name = key.split(".")
            if isinstance(data.setdefault(table, {}), dict):
                data[table].setdefault(name, default)
    if isinstance(data.get("ranges"), dict):
        data["ranges"] = dict(_dotted(data["ranges"]))
    scenario = _converted(data)
    for key, ends in scenario.ranges.items():
        if ends[0] > ends[1]:
            raise InputError(f"ranges.{key} must be [lowest, highest], not {list(ends)}")
        try:
            for end in ends:
                _converted(_with(scenario, {key: end}))
        except InputError as error:
            raise InputError(f"in [ranges], {error}") from None
    return scenario


def _dotted(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _converted(data: dict[str, Any]) -> Scenario:
    _check_names(data, _SCHEMA, "")
    try:
        return msgspec.convert(data, Scenario)
    except msgspec.ValidationError as error:
        raise InputError(in_words(error, data)) from None


def _check_names(value: Any, kind: inspect.Type, where: str) -> None:
    """Refuse unknown keys and choices. msgspec would too, but without listing the valid ones."""
    if isinstance(kind, inspect.UnionType) and isinstance(value, str):
        kind = next((t for t in kind.types if isinstance(t, inspect.LiteralType)), kind)
    if isinstance(kind, inspect.UnionType) and isinstance(value, dict):
        models = {t.tag: t for t in kind.types if isinstance(t, inspect.StructType)}
        if models and str(value["model"]) not in models:
            raise InputError(unknown(f"{where}.model", str(value["model"]), map(str, models)))
        kind = models[value["model"]] if models else kind
    if isinstance(kind, inspect.StructType) and isinstance(value, dict):
        fields = {field.name: field.type for field in kind.fields}
        prefix = f"{where}." if where else ""
        for name, item in value.items():
            if name in fields:
                _check_names(item, fields[name], prefix + name)
            elif name != kind.tag_field:
                what = f"{kind.tag} key" if kind.tag else "key"
                message = f"in [{where}], " * bool(where) + unknown(what, name, fields)
                owners = [f'"{m}"' for m, kite in MODELS.items() if name in kite.__struct_fields__]
                if kind.tag and owners:
                    message += f". That key needs kite.model = {' or '.join(owners)}"
                raise InputError(message)
    elif isinstance(kind, inspect.VarTupleType) and isinstance(value, list):
        for index, item in enumerate(value):
            _check_names(item, kind.item_type, f"{where}.{index}")
    elif isinstance(kind, inspect.LiteralType) and value not in kind.values:
        raise InputError(unknown(where, str(value), map(str, kind.values)))
    elif isinstance(kind, inspect.DictType) and isinstance(value, dict):
        if isinstance(kind.value_type, inspect.AnyType):
            return
        if isinstance(kind.value_type, inspect.StructType):
            for name, item in value.items():
                _check_names(item, kind.value_type, f"{where}.{name}")
                try:  # msgspec's own message would not name the entry.
                    msgspec.convert(item, kind.value_type.cls)
                except msgspec.ValidationError as error:
                    raise InputError(f"in [{where}.{name}], {in_words(error, item)}") from None
            return
        shape, wanted = _ENTRIES.get(type(kind.value_type), (Signed, "a number"))
        for name, item in value.items():
            try:
                msgspec.convert(item, shape)
            except msgspec.ValidationError:
                raise InputError(f"{where}.{name} must be {wanted}, not {item!r:.60}") from None
