"""Each declaration is whole, stands once, and reaches the C."""

import copy
import pickle
import re

import pytest

from kitegen.codegen.contract import macros_in
from kitegen.codegen.sources import RUNTIME, TEMPLATES
from kitegen.contract import filter, manual, outputs, status
from kitegen.contract.constants import ROOMS, declared
from kitegen.contract.status import Status
from kitegen.spec import load_model

from support import ROOT

RUNTIME_TEXT = "".join(path.read_text() for path in RUNTIME.rglob("kg*"))
PYTHON = [
    path
    for path in (ROOT / "kitegen").rglob("*.py")
    if not {"contract", "_acados"} & set(path.relative_to(ROOT).parts)
]


@pytest.mark.parametrize("room", ROOMS)
def test_every_constant_has_a_meaning_an_origin_and_a_use(room):
    at_build_time = ("ir/steering.py", "ir/airspeed.py", "codegen/link.py")
    model = "".join((ROOT / "kitegen" / name).read_text() for name in at_build_time)
    used = {*macros_in(RUNTIME_TEXT), *re.findall(r"\b[A-Z_]+\b", model)}
    for name, constant in declared(room).items():
        assert name in used
        assert constant.meaning[0].isupper() and constant.meaning.endswith("."), name
        assert constant.origin.startswith(("derived: ", "from ", "tuned on ")), name


def test_no_build_sees_two_constants_of_one_name():
    for rooms in (("common", "heading"), ("common", "steering", "station", "kinematic")):
        assert len(declared(*rooms)) == sum(len(declared(room)) for room in rooms)


def test_no_constant_is_typed_again():
    numbers = re.findall(
        r"^#define KG_(\w+) (?:KG_REAL\()?-?[\d.e-]+\)?(?: |$)", RUNTIME_TEXT, re.M
    )
    assert sorted(numbers) == ["HALF_PI", "PI", "TWO_PI"]
    flown = [path for path in PYTHON if "reference" in path.parts]
    assigned = {name for p in flown for name in re.findall(r"^_?(\w+) = -?\d", p.read_text(), re.M)}
    assert assigned == {"TOLERANCE"}  # The C's depends on the build's precision.


def test_a_constant_is_a_plain_number_to_copy_and_pickle():
    for constant in (declared("common")["COURSE_SIGNAL"], declared("common")["SUSPECT_RUN"]):
        for twin in (copy.deepcopy(constant), pickle.loads(pickle.dumps(constant))):
            assert (twin, twin.unit, twin.meaning) == (constant, constant.unit, constant.meaning)


def test_a_build_defines_the_constants_that_it_uses_and_no_others(built):
    def defined(preset):
        text = "".join((built(preset) / f"{preset}{x}.h").read_text() for x in ("", "_constants"))
        found = re.findall(rf"#define {preset.upper()}_(\w+) (?:\w+_REAL\()?(-?\d[\d.e+-]*)", text)
        return {name: float(value) for name, value in found}

    heading, steering = (
        declared("common", "heading"),
        declared("common", "steering", "station", "kinematic"),
    )
    for preset, table in (("paper", heading), ("pumping", steering)):
        in_c = {name: value for name, value in defined(preset).items() if name in table}
        assert len(in_c) > 100 and in_c == {name: table[name] for name in in_c}
    assert "FORCE_GAIN" in defined("pumping") and "FORCE_GAIN" not in defined("autopilot")


def test_no_status_takes_the_sign_of_a_word():
    assert len(status.MEANINGS) == len(Status.__members__) - 1
    assert all(max(status.words(flag)) < 2**31 for flag in status.MEANINGS)


def test_python_has_every_output_field():
    names = {field.name for field in outputs.FIELDS}
    combined = {"predicted_theta", "predicted_phi", "more_status", "ok"}
    assert set(outputs.Output.__dataclass_fields__) == names - combined | {"predicted", "inputs"}


def test_each_slot_of_the_filter_has_one_meaning():
    at = filter.layout(filter.STEERING_FILTER, {"FURTHER": 1, "FITTED": 3})
    assert list(at.values()) == [0, 1, 2, 3, 4, 5, 6, 9, 10, 11, 12, 13, 14, 15]


def test_few_places_ask_which_scheme_a_problem_has():
    asks = re.compile(
        r"\.plans_steering|\[\w*\.?(problem\.)?scheme\.name\]|scheme\.name [!=]=|scheme is "
        r"|isinstance\([\w.]+, (Steering|Heading)(Reference|Model)|isinstance\([\w.]+, ReferenceC"
    )
    files = [*PYTHON, *TEMPLATES.rglob("*.j2"), *(ROOT / "benchmarks").glob("*.py")]
    found = [path.name for path in files for _ in asks.finditer(path.read_text())]
    assert 0 < len(found) <= 20, found


def test_the_manual_says_that_optimal_has_the_outputs_of_its_inputs():
    rows = {row.split("`")[1]: row for row in manual.tables()["outputs"].split("\n") if "`" in row}
    named = [planned.name for planned in load_model("optimal").inputs]
    assert named and all("as in `optimal`" in rows[name] for name in named)
