import math
import warnings

import casadi
import pytest

import kitegen as kg
from kitegen.presets import NAMES, preset_file
from kitegen.spec import load_problem

from support import kitegen, spec_with

DYNAMICS = "model.dynamics({theta: speed * cos(gamma), phi: speed * sin(gamma) / cos(theta)})"
WEIGHTS = "weights={theta: 1.0, phi: 2.0, gamma: 5e-3}"
WINDOW = "kg.within(phi, -0.70, 0.70, penalty=2e5),"
CASADI = {"import kitegen as kg": "import kitegen as kg, casadi, math"}

# The changes to the preset, what the message must say, and text on the line that it must name.
MISTAKES = [
    ({"- alpha_G *": "- alpha_X *"}, "unknown symbol 'alpha_X'", "alpha_X"),
    ({**CASADI, "phi: speed": "phi: casadi.SX.sym('wind')"}, "unknown symbol 'wind'", "wind"),
    ({"within(phi": "within(kg.Model().line_angles()[1]"}, "unknown symbol 'phi'", "-0.70"),
    ({DYNAMICS: "model.dynamics({theta: cos(gamma)})"}, "missing dynamics for phi", ".dynamics"),
    ({DYNAMICS: ""}, "missing dynamics for theta, phi", "kg.Model()"),
    ({DYNAMICS: "model.dynamics({theta: 0, phi: 1})"}, "depend on the heading", ".dynamics"),
    ({"{theta: speed": "{gamma: speed"}, "a turn law needs kg.Guidance", ".dynamics"),
    ({"phi: 2.0": "phi: -2.0"}, "weight of phi must be zero or positive", "-2.0"),
    ({WEIGHTS: "weights={\n  theta: 1,\n  phi: -3,\n  gamma: 1}"}, "weight of phi", "phi: -3"),
    ({WEIGHTS: "weights=W", DYNAMICS: f"{DYNAMICS}\nW = {{gamma: -4}}"}, "of gamma", "-4"),
    ({"phi: 2.0": "phi: float('nan')"}, "finite number", "nan"),
    ({"gamma: 5e-3": "gamma: 0"}, "positive weight on the heading", "weights="),
    ({"0.17, 1.40": "1.40, 0.17"}, "window on theta is empty", "1.40, 0.17"),
    ({WINDOW: f"{WINDOW}\nkg.at_least(phi, 0.8),"}, "window on phi is empty", "at_least"),
    ({"penalty=2e5": "penalty=-1"}, "penalty on phi must be positive", "penalty=-1"),
    ({"within(phi": "within(alpha_L"}, "involves no state", "-0.70"),
    ({"within(phi": "within(kg.sqrt(phi)"}, "not finite along the path", "-0.70"),
    ({WINDOW: "phi <= 0.7,"}, "kg.within", "phi <="),
    ({'"paper",': '"my kite",'}, "'my kite' is no C identifier", "my kite"),
    ({'"paper",': '"x\\n",'}, "no C identifier", '"x'),
    ({'"paper",': '"double",'}, "reserved in C", "double"),
    ({'"paper",': '"math",'}, "clash", '"math"'),
    ({'"alpha_G"': '"2g"'}, "'2g' is no C identifier", "2g"),
    ({'"alpha_G"': '"PAPER_OK"'}, "clash with the macros", '"paper"'),
    ({'"alpha_G"': '"gain"'}, "already taken", '"gain"'),
    ({'"alpha_G", 0.03': '"alpha_G", 0.3'}, "outside its bounds", '"alpha_G"'),
    ({'"alpha_L", 0.22': '"alpha_L", 0.02'}, "path cannot close", "FigureEight"),
    ({DYNAMICS: f"{DYNAMICS}\nmodel.dynamics({{model.state('t'): 1}})"}, "close", "FigureEight"),
    ({"heading_limit=2.5": "heading_limit=1.5"}, "cannot close within", "heading_limit="),
    ({"elevation=0.55": "elevation=1.45"}, "outside the window", "FigureEight"),
    ({"elevation=0.55": "elevation=30"}, "in rad", "FigureEight"),
    ({"horizon=30": "horizon=0"}, "horizon must be at least 1", "horizon="),
    ({"horizon=30": "horizon=2.5"}, "whole number", "horizon="),
    ({"horizon=30": "horizon=10**6"}, "at most 1000", "horizon="),
    ({"horizon=30": "horizn=30"}, "horizn", "kg.Guidance"),
    ({"delay=0.7": "delay=-0.7"}, "delay must be zero or positive", "delay=-"),
    ({"delay=0.7": "delay=0"}, "no delay at all needs", "delay=0"),
    ({"delay=0.7": "delay=0.7,\ndelay_bounds=(0, 1)"}, "bound of delay must be", "delay_bounds"),
    ({"gain=1.0": "gain=1.0,\nlag=0.1"}, "lag needs kg.Guidance(plans=", "lag="),
    ({"azimuth=0.0": "azimuth=0.0, reserve=0.2"}, "reserve needs", "reserve="),
    ({"horizon=30": "horizon=30,\nstep=0.1"}, "step needs", "step="),
    ({"phi: 2.0": "phi: alpha_G - 0.1"}, "the weight of phi must be zero or positive", "weights="),
    ({"phi: 2.0": "phi: 0.1 - alpha_G"}, "at alpha_G = 0.2", "weights="),
    ({"phi: 2.0": "phi: 1 + theta"}, "but not on theta", "weights="),
    ({"gain=1.0": "gain=alpha_L - 0.1"}, "must keep its sign", "gain=alpha_L"),
    ({"speed =": "model.signal('heading', 0)\nspeed ="}, "another input", "model.signal"),
    ({"- alpha_G *": "- model.steering() * alpha_G *"}, "model.steering() needs", "kg.Guidance"),
    ({"delay=0.7": "delay=700"}, "more than 4000 samples", "kg.Steering"),
    ({"gain=1.0": "gain=0"}, "gain must not be zero", "gain=0"),
    ({"gain_uncertainty=0.2": "gain_uncertainty=1.2"}, "robustly stable", "=1.2"),
    ({**CASADI, "phi: speed": "phi: casadi.floor(phi)"}, "round() or // is not supported", "floor"),
    ({"within(phi": "within(2 * alpha_L**2"}, "2 * alpha_L ** 2 involves no state", "-0.70"),
    ({"phi: 2.0": "phi * sin(phi): -2.0"}, "weight of phi * sin(phi) must be", "-2.0"),
    ({'"alpha_G"': '"offsetof"'}, "reserved in C", "offsetof"),
    ({'"alpha_G"': '"WINAPI"'}, "reserved in C", "WINAPI"),
    ({"model = kg.Model()": "model = = 3"}, "invalid syntax", "= = 3"),
    ({"model = kg.Model()": "raise SystemExit"}, "exits", "SystemExit"),
]


STEERING_MISTAKES = [
    ({'plans="steering"': 'plans="both"'}, "plans must be 'heading' or 'steering'", "plans="),
    ({" limit=3.0,": ""}, "give the actuator's travel as `limit`", "kg.Steering"),
    ({"trim=0.0": "trim=-3.0"}, "trim must lie within the actuator's travel of 3", "trim="),
    ({"lag=0.0": "lag=-0.1"}, "lag must be zero or positive", "lag="),
    ({"lag=0.0": "lag=4"}, "lag must be at most 3", "lag="),
    ({"sag=0.2": "sag=2.5"}, "sag must be at most 2", "sag="),
    ({"gain_slope=1.0": "gain_slope=3"}, "gain_slope must be at most 2", "gain_slope="),
    ({"reference_speed=0.18,": ""}, "speed and reference_speed go together", " speed="),
    ({"reference_speed=0.18": "reference_speed=0"}, "speed must be positive", "reference_speed="),
    (
        {" speed=speed if model.has_inertia else airspeed": " speed='fast'"},
        "not a scalar expression",
        "fast",
    ),
    (
        {" speed=speed if model.has_inertia else airspeed": " speed=kg.Model().heading()"},
        "unknown symbol 'gamma'",
        " speed=",
    ),
    ({'"drag"': '"sag"'}, "'sag' is taken by the steering's", "kg.Steering"),
    ({"step=0.15": "step=0.02"}, "no shorter than the interval", "step="),
    ({"step=0.15": "step=1.5"}, "step must be at most 1 s", "step="),
    ({"interval=0.05": "interval=0"}, "interval must be positive", "interval="),
    ({"interval=0.05": "turn_weight=0"}, "turn_weight must be positive", "turn_weight="),
    ({"interval=0.05": "change_weight=-1"}, "change_weight must be positive", "change_weight="),
    ({"size=0.2": "size=0.01"}, "size must be at least 0.05", "size="),
    ({"reserve=0.35": "reserve=1"}, "reserve must be at most 0.9", "reserve="),
    ({"penalty=5.0": "penalty=5.0, margin=-1"}, "margin must be zero or positive", "margin=-1"),
    ({'"alpha_L", 0.22': '"alpha_L", 0.02'}, "the actuator can turn it", "FigureEight"),
    ({"heading_limit=2.8": "heading_limit=1.5"}, "within heading_limit 1.5", "heading_limit="),
]
CASES = [("paper", *m) for m in MISTAKES] + [("autopilot", *m) for m in STEERING_MISTAKES]


@pytest.mark.parametrize(
    ("preset", "changes", "message", "marker"), CASES, ids=[c[2] for c in CASES]
)
def test_a_mistake_is_named_with_its_line(tmp_path, preset, changes, message, marker):
    spec = spec_with(tmp_path, changes, preset)
    line = next(n for n, text in enumerate(spec.read_text().splitlines(), 1) if marker in text)
    result = kitegen("build", spec, "-o", tmp_path / "out", "--backend", "standalone", status=2)
    assert result.stderr.startswith(f"error: {spec}, line {line}: ")
    assert message in result.stderr.splitlines()[0]
    assert not (tmp_path / "out").exists()


def test_functions_of_the_math_module_are_caught(tmp_path):
    with pytest.raises(kg.SpecError, match="line"):
        load_problem(spec_with(tmp_path, {"from kitegen import": "from math import"}))


@pytest.mark.parametrize(
    "factor",
    [
        "max(0.5, math.sin(theta) + 0.5)",
        "min(1.0, float(alpha_L))",
        "(1.0 if math.isnan(theta) else 2.0)",
        "max(1.0, numpy.float64(theta))",
        "numpy.nanmax(numpy.array([theta, 1.0], dtype=float))",
        "numpy.nan_to_num(numpy.array(theta, dtype=float), nan=1.0)",
        "max(1.0, float(casadi.DM(theta)))",
        "int(theta)",
        "max(0.5, theta)",
        "(1.0 if theta > 0.5 else 2.0)",
    ],
)
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_a_symbol_is_never_turned_into_a_number(tmp_path, factor):
    changes = {
        "import kitegen as kg": "import kitegen as kg, casadi, math, numpy",
        "speed = alpha_L": f"speed = {factor} * alpha_L",
    }
    with pytest.raises(kg.SpecError, match="a symbol has no value yet") as refusal:
        load_problem(spec_with(tmp_path, changes))
    assert factor in str(refusal.value)


def test_symbols_that_are_not_a_models_convert_as_casadi_has_it():
    model = kg.Model()
    assert math.isnan(float(casadi.SX.sym("theta")))
    assert float(0 * model.heading() + 2) == 2


def test_a_spec_must_exist_and_define_a_controller(tmp_path):
    assert "neither a spec file nor a preset" in kitegen("build", "papr", status=2).stderr
    spec = spec_with(tmp_path, {"controller =": "other ="})
    assert "must define `controller" in kitegen("build", spec, status=2).stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_specs_as_windows_saves_them(tmp_path, encoding):
    text = "# 30° up\n" + preset_file("paper").read_text()
    (tmp_path / "spec.py").write_text(text, encoding=encoding, newline="\r\n")
    assert load_problem(tmp_path / "spec.py") == load_problem("paper")


def test_an_undeclared_code_page_is_refused(tmp_path):
    (tmp_path / "spec.py").write_text("\n\n# 30° up\n", encoding="cp1252")
    with pytest.raises(kg.SpecError, match="line 3: not UTF-8"):
        load_problem(tmp_path / "spec.py")


def test_a_neighbouring_module_is_read_afresh(tmp_path):
    spec = spec_with(tmp_path, {"gain=1.0": "gain=__import__('neighbour').GAIN"})
    for gain in (1.5, 2.5):
        (tmp_path / "neighbour.py").write_text(f"GAIN = {gain}")
        assert load_problem(spec).steering.gain.value == gain


def test_a_path_that_does_not_fit_is_a_warning(tmp_path):
    with pytest.warns(kg.KitegenWarning, match="does not fit the window"):
        load_problem(spec_with(tmp_path, {"-0.70, 0.70": "-0.2, 0.2"}))


def test_a_figure_that_the_actuator_cannot_fly_in_the_window_is_a_warning(tmp_path):
    with pytest.warns(kg.KitegenWarning, match="even with nearly all of the steering"):
        load_problem(spec_with(tmp_path, {"rate_limit=6.0": "rate_limit=0.2"}, "autopilot"))


@pytest.mark.parametrize("preset", NAMES)
def test_no_preset_gives_a_warning(preset):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        load_problem(preset)
