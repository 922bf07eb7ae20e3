"""kg.fit, building a fit, and replaying a DataFrame."""

import numpy as np
import pandas as pd
import pytest
from log_support import TRUTH, flight, saved

import kitegen as kg
from kitegen.spec import controller_of, load_problem

from support import edit, kitegen, kitegen_json, spec_with


@pytest.fixture(scope="module")
def fit():
    return kg.fit(flight())


def test_a_dataframe_gives_the_fit_and_the_spec_of_the_command(fit, tmp_path):
    printed = kitegen_json("identify", saved(tmp_path, flight()), "-o", tmp_path / "theirs.py")
    assert fit.passed and fit.parameters == pytest.approx(TRUTH, rel=0.03)
    assert fit.parameters == pytest.approx(printed["parameters"], rel=1e-6)

    assert fit.write_spec(tmp_path / "ours.py") is None  # A notebook would print it.
    assert (tmp_path / "ours.py").read_text() == (tmp_path / "theirs.py").read_text()
    assert load_problem(fit.controller()) == load_problem(tmp_path / "ours.py")
    with pytest.raises(kg.InputError, match="already exists"):
        fit.write_spec(tmp_path / "ours.py")


def test_the_command_says_its_gains_in_words(tmp_path):
    printed = kitegen("identify", saved(tmp_path, flight())).stdout
    assert "for each rad of heading error" in printed and "C0" not in printed


def test_a_fit_shows(fit):
    assert repr(fit).startswith("<Fit of paper to 40 s of flight: alpha_L=0.18, ")
    assert fit.to_dataframe().loc["delay", "value"] == fit.parameters["delay"]
    assert "standard_error" in fit._repr_html_() and fit.plot()._repr_png_().startswith(b"\x89PNG")


def test_keywords_say_what_the_flags_say(fit):
    log = flight()
    rig = pd.DataFrame({"time": log.time, "Polar": 90 - np.degrees(log.theta), "phi": log.phi})
    rig = rig.assign(Servo=1500 + 500 * log.steering, line_length=200, State=3)
    found = kg.fit(
        iter([rig, rig]),
        columns={"Theta": "Polar", "steering": "Servo", "phase": "State"},
        units={"theta": "deg", "steering": np.float64(0.002)},
        offsets={"steering": np.int64(1500)},
        traction=np.int64(3),
        from_zenith=True,
        known=pd.Series({"alpha_G": 0.03125}, dtype=np.float32),
    )
    assert found.parameters == pytest.approx(fit.parameters | {"alpha_G": 0.03125}, rel=0.02)
    assert len(found.phases) == 2 and found.to_dataframe().loc["alpha_G", "origin"] == "given"


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"logs": []}, "the list is empty"),
        ({"logs": np.zeros((9, 4))}, "a log is a path, a pandas DataFrame"),
        ({"spec": pd.DataFrame()}, "Give several logs as one list"),
        ({"colums": {}}, "did you mean 'columns'"),
        ({"columns": ["theta"]}, "columns takes a dict"),
        ({"mapping": {"theta": "Elev"}}, "give a dict of names as columns="),
        ({"anchor": 3}, "anchor three numbers"),
        ({"known": {"alpha": 1}}, "unknown parameter 'alpha'"),
        ({"known": 0.18}, "known takes a dict"),
        ({"steering_limit": True}, "steering_limit takes a number"),
        ({"steering_rate": "fast"}, "steering_rate takes a number"),
    ],
)
def test_a_mistake_is_named(given, message):
    with pytest.raises(kg.InputError, match=message):
        kg.fit(**{"logs": flight()} | given)


def test_an_error_that_names_a_flag_gives_its_keyword():
    with pytest.raises(kg.InputError, match="--column theta=NAME") as caught:
        kg.fit(flight().rename(columns={"theta": "Up or down"}))
    assert caught.value.__notes__ == ['In Python, write columns={"QUANTITY": "NAME"} for --column.']
    with pytest.raises(kg.InputError, match="--steering-rate") as caught:
        kg.fit(flight(), steering_rate=np.array(-1.0))
    assert caught.value.__notes__ == ["In Python, write steering_rate=... for --steering-rate."]


@pytest.mark.filterwarnings("ignore::kitegen.KitegenWarning")
def test_a_failed_fit_says_so_and_is_not_built(tmp_path):
    failed = kg.fit(flight().assign(theta=lambda log: np.pi / 2 - log.theta))
    assert not failed and "FAILED" in repr(failed) and "zenith" in failed.failure
    with pytest.raises(kg.InputError, match="the fit has failed"):
        kg.build(failed, tmp_path / "kite")
    assert not (tmp_path / "kite").exists()


def test_a_controller_in_memory_is_fitted(fit):
    found = kg.fit(flight(), controller_of("paper"))
    assert found.parameters == fit.parameters
    with pytest.raises(kg.InputError, match="%%writefile"):
        kg.build(found)


def test_the_fit_of_a_spec_with_neighbours_is_built_and_replayed(tmp_path):
    (tmp_path / "rig").mkdir()
    (tmp_path / "rig" / "window.py").write_text("SIDE = 0.75\n")
    changes = {
        "-0.70, 0.70": "-SIDE, SIDE",
        "import kitegen as kg": "import kitegen as kg\nfrom window import SIDE",
    }
    spec = spec_with(tmp_path / "rig", changes)
    found = kg.fit(flight(), spec)
    built = kg.build(found, tmp_path / "kite", backend="standalone")
    assert kg.load(built).parameters == pytest.approx(found.parameters, rel=1e-3)
    assert built.problem.window[1] == (-0.75, 0.75) and len(list(spec.parent.iterdir())) == 2

    replay, log = built.replay(flight(), ahead=np.float64(0.5)), flight()
    printed = kitegen_json("replay", built.folder, saved(tmp_path, log), "--ahead", 0.5)
    assert replay.prediction_rms == pytest.approx(printed["prediction_rms"], rel=1e-6)
    frame = replay.to_dataframe()
    assert frame["theta"].to_numpy() == pytest.approx(np.interp(frame["time"], log.time, log.theta))
    errors = np.hypot(frame.theta - frame.predicted_theta, frame.phi - frame.predicted_phi)
    assert np.sqrt((errors**2).mean()) == pytest.approx(printed["prediction_rms_from_start"])
    assert frame["parameter.gain"].iloc[0] == built.problem.defaults["gain"]
    assert frame["parameter.gain"].nunique() > 1
    assert len(repr(replay)) < 120 and replay.plot()._repr_png_().startswith(b"\x89PNG")

    edit(spec, {"horizon=30": "horizon=20"})
    with pytest.raises(kg.InputError, match="has changed since the fit"):
        kg.build(found, tmp_path / "kite")
