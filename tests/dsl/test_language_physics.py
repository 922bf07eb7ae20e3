"""Mistakes in a spec's own physics are reported at their line."""

import pytest

import kitegen as kg
from kitegen.dsl.loader import run_spec
from kitegen.dsl.lower import lower

from support import ROOT, replaced

SPEC = (ROOT / "tests" / "specs" / "three_inputs.py").read_text()
DEPOWER = 'depower = model.input("depower", (0.0, 1.0), rate=0.3, delay=0.6)'
MEASUREMENT = 'model.measurement("tether_force", force, noise=50.0, unit="N")'
PUMPING = (
    "    pumping=kg.Pumping(model.signal('pull', 1.0), shortest_line=1, longest_line=2, "
    "min_force=1, max_force=2, max_reel_speed=1),\n    path=path,"
)
MANY_INPUTS = "; [model.input(name, (0, 1)) for name in 'abc']"
# The text to replace, its replacement, the message, and what stands on the line that is named.
CASES = [
    ("(0.0, 1.0), rate", "(1.0, 0.0), rate", "bounds of depower are empty", 'model.input("depower'),
    ("(0.0, 1.0), rate", "1.0, rate", "must be a pair", 'model.input("depower'),
    ("(0.0, 1.0), rate", "(0.0, theta), rate", "but not on theta", 'model.input("depower'),
    (
        "(0.0, 1.0), rate",
        "(1.0, max_reel_speed), rate",
        "span of depower at",
        'model.input("depower',
    ),
    ("rate=0.3", "rate=-0.3", "rate must be zero or positive", "rate=-0.3"),
    ("delay=0.6", "delay=-1", "delay must be zero or positive", "delay=-1"),
    ("delay=0.6", "nominal=2.0", "outside its bounds", "nominal=2.0"),
    ('input("depower"', 'input("status"', "another output of a step", '"status"'),
    (DEPOWER, DEPOWER + MANY_INPUTS, "at most 4 inputs", "'abc'"),
    ('"tether_force"', '"applied_depower"', "applied_depower is an input", 'model.input("depower'),
    ('"tether_force"', '"heading"', "another input of a step", "model.measurement"),
    (MEASUREMENT, f"{MEASUREMENT}; {MEASUREMENT}", "another input of a step", "model.measurement"),
    ("force, noise=50.0", "force, noise=0", "noise must be positive", "model.measurement"),
    ("force, noise=50.0", "area, noise=1", "use model.signal", "model.measurement"),
    ("force, noise=50.0", "sqrt(-theta), noise=1", "not finite", "model.measurement"),
    ("force, noise=50.0", "kg.Model().heading(), noise=1", "unknown symbol", "model.measurement"),
    ("noise=0.3", "noise=-1", "noise must be zero or positive", "noise=-1"),
    ("initial=8.0, noise=0.2,", "initial=8.0,", "give wind a noise", "initial=8.0"),
    ("airspeed * s\n", "airspeed\n", "does not change with model.steering()", "gamma: turn_gain"),
    ("Steering(delay", "Steering(1.0, delay", "takes no gain", "kg.Steering"),
    ("Steering(delay", "Steering(sag=0.1, delay", "takes no sag", "kg.Steering"),
    ("Steering(delay=0.3, ", "Steering(", "give the steering's delay", "kg.Steering"),
    ("gamma: turn_gain", "model.state('x'): turn_gain", "give the steering's gain", "kg.Steering"),
    ('plans="steering"', 'plans="heading"', "a turn law needs", "model.dynamics"),
    ("    path=path,", PUMPING, "plan the reel as a model.input", "kg.Pumping"),
]


def lowered(tmp_path, changes):
    (tmp_path / "spec.py").write_text(replaced(SPEC, changes))
    return lower(run_spec(tmp_path / "spec.py"))


@pytest.mark.parametrize(("old", "new", "message", "marker"), CASES, ids=[c[2] for c in CASES])
def test_a_mistake_is_named_with_its_line(tmp_path, old, new, message, marker):
    changes = {old: new} | ({"0.04 * s**2": "0"} if "does not change" in message else {})
    with pytest.raises(kg.SpecError) as caught:
        lowered(tmp_path, changes)
    lines = (tmp_path / "spec.py").read_text().splitlines()
    line = next(number for number, text in enumerate(lines, 1) if marker in text)
    assert f"line {line}: " in str(caught.value) and message in str(caught.value)


def test_a_measurement_may_have_the_name_of_a_state_or_an_input(tmp_path):
    more = 'model.measurement("wind", wind, 0.5); model.measurement("reel_speed", reel, 0.1)'
    problem = lowered(tmp_path, {MEASUREMENT: more})
    problem.check()
    assert [reading.name for reading in problem.readings] == ["wind", "reel_speed"]
    assert [reading.nominal for reading in problem.readings] == [8, 0]


def test_the_gain_of_an_own_law_comes_from_a_kite_that_has_got_going(tmp_path):
    gains = [lowered(tmp_path, {"initial=20.0": f"initial={x}"}).steering.gain for x in (0.0, 20.0)]
    assert gains[0] == gains[1] and gains[0].lower == gains[0].upper == pytest.approx(4.9, abs=0.1)


def test_a_default_penalty_is_relative_and_a_given_one_stays_as_it_is(tmp_path):
    problem = lowered(tmp_path, {'260.0, name="line"': "260.0, penalty=2.0"})
    height, force, line, _ = problem.guidance.constraints
    assert (height.lower, height.weight) == (1, 1e5)
    assert (force.upper, force.weight) == (0, 30)
    assert (line.lower, line.upper, line.weight) == (150, 260, 2)
