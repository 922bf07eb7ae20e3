"""kitegen identify, on whole cycles of a spec with a ground station."""

import dataclasses
import functools

import numpy as np
import pandas as pd
import pytest
from general_logs import heavy_log
from log_support import flight, saved

from kitegen.errors import InputError, SpecError
from kitegen.identify.actuator import Limits
from kitegen.identify.filtering import sizing
from kitegen.identify.filtering.fit import identify_by_filter
from kitegen.identify.filtering.forecasts import forecasts
from kitegen.identify.filtering.log_filter import LogFilter
from kitegen.identify.filtering.samples import make_samples
from kitegen.identify.filtering.station import for_station
from kitegen.identify.filtering.unknowns import Levels
from kitegen.identify.known import airspeed_setting, known_values, with_known
from kitegen.identify.ready_spec import write_ready_spec
from kitegen.identify.track import make_track
from kitegen.ir.evaluation import evaluated
from kitegen.ir.steering import fitted_parameters
from kitegen.logs.reader import read_log
from kitegen.logs.readings import input_limits
from kitegen.spec import load_model, spec_file

from support import flight_log, kitegen, replaced


@functools.cache
def preset():
    return load_model("optimal")


def optimal(**known):
    return with_known(preset(), known)


def phases_of(folder, table, problem):
    return read_log(saved(folder, table), problem=problem).phases_for(problem)


def edited(folder, edits):
    text = spec_file("optimal").read_text(encoding="utf-8")
    for edit in edits:
        text = edit.made_in(text)
    (folder / "edited.py").write_text(text, encoding="utf-8")
    return load_model(folder / "edited.py")


def test_a_real_cycle_with_reversed_steering_foretells_another(tmp_path):
    known, tables = {"area": 19.75, "mass": 40.0}, [pd.read_csv(flight_log(n)) for n in (50, 20)]
    for table in tables:
        table[["kite_set_steering", "kite_actual_steering"]] *= -1
    problem = optimal(**known)
    seen, other = (phases_of(tmp_path, table, problem) for table in tables)
    fit = identify_by_filter(problem, seen)
    assert not fit.faults

    samples = make_samples(fit.problem, other, make_track(other))
    samples = dataclasses.replace(samples, unseen=samples.counted)
    log = LogFilter(fit.problem, samples, Limits(rate=fit.limits.rate))
    ahead = forecasts(log, fit.found.values)
    force = ahead.measurements["tether_force"]
    assert force.fit.rms < force.held_rms
    at = fit.found.values | {"reel_speed": samples.inputs.at(fit.found.values)[:, 0]}
    at |= {state.name: ahead.states[:, i] for i, state in enumerate(problem.states)}
    time, pitot = tables[1].time - tables[1].time[0], tables[1].airspeed_apparent_windspeed
    misses = evaluated(problem.station.airspeed, at)[0] - np.interp(samples.track.time, time, pitot)
    assert np.sqrt(np.mean(misses[samples.counted] ** 2)) < 1.5

    ready = write_ready_spec(spec_file("optimal"), tmp_path / "kite.py", fit, known)
    lower, upper, rate = input_limits(ready, ready.inputs[ready.input_index("depower")])
    assert (lower, upper) == (0.22, 0.3)
    assert 0.004 < rate < 0.03  # Its logged position moves at about 0.015 per second.
    assert ready.defaults["turn_gain"] < 0 and ready.defaults["mass"] == 40
    assert ready.estimator.line_noise > 0.1  # The line's length is the distance by GPS.


def test_the_nominal_line_is_amid_the_station_and_foreign_figures_are_named(tmp_path):
    problem = optimal(shortest_line=150.0, longest_line=260.0, min_force=10.0, max_force=100.0)
    table = heavy_log()
    found = for_station(
        problem, phases_of(tmp_path, table.assign(depower=3 * table.depower), problem)
    )
    ready = edited(tmp_path, found.edits)
    assert found.problem.line_length == ready.line_length == 205
    assert input_limits(ready, ready.inputs[1]) == (0, 1, 0.5) and not found.notes
    assert found.problem.defaults["depower_rate"] == pytest.approx(0.45 / 2.2, rel=0.01)
    (doubt,) = found.doubts
    assert "give min_force and max_force" in doubt


def test_a_depower_that_never_moved_is_held_or_named(tmp_path):
    figures = {"shortest_line": 150.0}
    phases = phases_of(tmp_path, heavy_log().assign(depower=0.2), optimal())
    found = for_station(optimal(**figures), phases)
    ready = edited(tmp_path, found.edits)
    assert (ready.inputs[1].nominal, ready.defaults["depower_rate"]) == (0.2, 0)
    assert make_samples(found.problem, phases, make_track(phases)).inputs.at({})[0, 1] == 0.2
    assert "never moved" in found.notes[0] and not found.doubts

    (doubt,) = for_station(optimal(depower_rate=0.3, **figures), phases).doubts
    assert "depower never moved" in doubt
    assert not for_station(optimal(depower_rate=0.0, **figures), phases).doubts


def test_a_log_without_depower_needs_a_kite_without(tmp_path):
    table = heavy_log().drop(columns="depower")
    with pytest.raises(InputError, match="set depower_rate to 0"):
        phases_of(tmp_path, table, optimal())
    assert phases_of(tmp_path, table, optimal(depower_rate=0.0))


def test_the_step_follows_the_pace_of_the_kite(tmp_path):
    problem, table = optimal(), heavy_log()

    def pace(slower):
        phases = phases_of(tmp_path, table.assign(time=slower * table.time), problem)
        return sizing.pace(problem, make_track(phases))

    assert pace(1) == {}
    assert pace(8)["step"] == pytest.approx(8 / 5 * pace(5)["step"], rel=0.1)
    assert pace(0.25)["interval"] == pace(0.25)["step"] < 0.1


def test_the_noises_grow_with_the_kite_and_a_calm_log_lowers_none():
    fitted = Levels({"wind": 0.01, "speed": 0.01, "extra_lift": 0.1}, {}, {})
    noises = sizing.state_noises(optimal(), fitted, {"wind": 9.0, "speed": 80.0})
    assert noises == {"speed": 2.0, "extra_lift": 0.1}


def test_an_offline_parameter_is_not_followed_in_flight():
    problem = optimal()
    in_flight = {parameter.name for parameter in fitted_parameters(problem)}
    assert "lift_0" in in_flight and "drag_lift" not in in_flight
    assert "drag_lift" in {p.name for p in problem.parameters if p.is_fitted_to_logs}


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ('identify="desk"', 'True or False, or "offline"'),
        ("spread=0.1", "give sag identify"),
        ('identify="offline", spread=0', "spread"),
    ],
)
def test_a_wrong_mark_is_refused(tmp_path, wrong, message):
    text = spec_file("optimal").read_text(encoding="utf-8")
    change = {'(0.0, 2.0), identify="offline"': f"(0.0, 2.0), {wrong}"}
    (tmp_path / "wrong.py").write_text(replaced(text, change), encoding="utf-8")
    with pytest.raises(SpecError, match=message):
        load_model(tmp_path / "wrong.py")


def test_the_least_airspeed_is_a_setting_or_is_warned_of(tmp_path):
    problem = optimal()
    assert known_values(problem, airspeed_setting(problem, 12.0)) == {"least_airspeed": 12}
    with pytest.raises(InputError, match="speed in m/s"):
        airspeed_setting(problem, float("nan"))
    done = kitegen("identify", saved(tmp_path, flight()), "--least-airspeed", "12")
    assert "--least-airspeed has no effect" in done.stderr
