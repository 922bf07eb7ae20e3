"""Channels with clocks of their own come onto one, in every format."""

import json

import numpy as np
import pandas as pd
import pytest
from log_support import START, assert_same, flight, saved, topics
from mcap.writer import Writer
from scipy import io

from kitegen.errors import InputError, KitegenWarning
from kitegen.logs.mapping import Mapping
from kitegen.logs.reader import read_log

TIME = flight().time.to_numpy()
JITTER = np.random.default_rng(0).uniform(0, 0.008, len(TIME))


def stamp(seconds):
    return dict(zip(("sec", "nanosec"), divmod(round(seconds * 1e9), 10**9), strict=True))


def recorded(folder, line, command, clock=None):
    """Each topic as its times of receipt and its stamps, or None, counted from START."""
    table, parts = flight(), {"line": (["theta", "phi"], *line), "cmd": (["steering"], *command)}
    with (path := folder / "log.mcap").open("wb") as file:
        writer = Writer(file)
        writer.start()
        for topic, (columns, received, stamps) in (
            parts | ({"clock": ([], *clock)} if clock else {})
        ).items():
            channel = writer.register_channel(f"/{topic}", "json", 0)
            for row, time in enumerate(received):
                message = {name: table[name][row] for name in columns}
                if stamps is not None:
                    made = stamp(stamps[row])
                    made["sec"] += START
                    message |= {"header": {"stamp": made}} if columns else {"clock": made}
                time = START * 10**9 + round(time * 1e9)
                writer.add_message(channel, time, json.dumps(message).encode(), time)
        writer.finish()
    return path


def lag_of(path, **mapping):
    """By how many s the steering that is read comes late, and what was said of the clock."""
    log = read_log(path, Mapping(all_traction=True, **mapping))
    (phase,), table = log.phases, flight()
    rows = np.searchsorted(np.sort(table.phi), phase.phi)
    true = TIME[np.argsort(table.phi.to_numpy())[rows]]
    assert np.ptp(phase.time - true) < 0.012
    lags = np.arange(-500, 501) / 1000
    misses = [
        np.abs(np.interp(true - x, TIME, table.steering) - phase.steering).sum() for x in lags
    ]
    return lags[np.argmin(misses)], " ".join(log.choices)


WALL = TIME / 0.6
UNEVEN = WALL + np.sin(TIME / 3)
BATCHED = np.floor(TIME + 1e-6) + 0.9
SLOWING = TIME + 0.7 * np.maximum(TIME - 29, 0)
STALLED = np.where((TIME > 10) & (TIME < 18), 18, TIME)
SIMULATED = TIME + 12 - START
CLOCKS = {
    "agree": ((TIME + JITTER, TIME), (TIME, TIME), "agrees"),
    "command ahead": ((TIME, TIME), (TIME + JITTER, TIME + 0.3), "'/cmd' lie 0.3 s after"),
    "angles behind": ((TIME + JITTER, TIME - 0.25), (TIME, TIME), "'/line' lie 0.251 s before"),
    "one unstamped": ((TIME, TIME + 0.4), (TIME, None), "'/line' lie 0.4 s after"),
    "since boot": ((TIME + JITTER, SIMULATED), (TIME, TIME), "recorder's"),
    "drifting": ((TIME, TIME), (TIME, TIME * 1.003), "'/cmd'"),
    "set midway": ((TIME, np.where(TIME < 20, SIMULATED, TIME)), (TIME, None), "recorder's"),
    "set at the end": ((TIME, TIME - 2 * (TIME > 37)), (TIME, TIME), "2 s before"),
    "unset": ((TIME, 0 * TIME - START), (TIME, None), "unset"),
    "stuck": ((TIME, 0 * TIME), (TIME, None), "unset or unsteady"),
    "whole seconds": ((TIME, np.floor(TIME)), (TIME, None), "unset or unsteady"),
    "sent in batches": ((BATCHED, TIME), (TIME, None), "agrees"),
    "slow simulation": ((WALL, SIMULATED), (WALL + JITTER, SIMULATED), "0.6 of"),
    "fast simulation": ((TIME / 4, SIMULATED), (TIME / 4, None), "4 of"),
    "uneven simulation": ((UNEVEN, SIMULATED), (UNEVEN, None), "simulation"),
    "only the command tells": ((WALL, None), (WALL, SIMULATED), "'/cmd', which runs at 0.6"),
    "simulation, skewed": ((WALL, SIMULATED), (WALL, SIMULATED + 0.3), "0.6 of"),
    "slows down late": ((SLOWING, SIMULATED), (SLOWING, None), "does not keep"),
    "paused": ((TIME + 5 * (TIME > 14), SIMULATED), (TIME + 5 * (TIME > 14), None), "not keep"),
    "paused late": ((TIME + 3 * (TIME > 33), TIME), (TIME + 3 * (TIME > 33), None), "not keep"),
    "stalled link": ((STALLED, TIME), (TIME, None), "agrees"),
    "stuck for a while": ((TIME, np.where(STALLED == TIME, TIME, 10)), (TIME, None), "agrees"),
    "restart, in batches": ((BATCHED, TIME - 50 * (TIME > 19.95)), (TIME, None), "recorder's"),
    "a command that counts": ((TIME, TIME), (TIME, 0.9 * TIME), "'/cmd' run at 0.9 of its pace"),
}


@pytest.mark.parametrize("case", CLOCKS)
def test_topics_come_onto_the_flights_clock_and_the_choice_is_said(tmp_path, case):
    line, command, words = CLOCKS[case]
    lag, said = lag_of(recorded(tmp_path, line, command))
    assert abs(lag) < 0.005 and words in said


def test_a_simulators_clock_topic_times_messages_that_have_no_stamp(tmp_path):
    lag, said = lag_of(recorded(tmp_path, (WALL, WALL), (WALL, None), (WALL, SIMULATED)))
    assert abs(lag) < 0.005 and "'/clock'" in said


@pytest.mark.parametrize(("clock", "lag"), [("stamp", 0), ("log_time", 0.3)])
def test_the_user_may_choose_the_clock(tmp_path, clock, lag):
    path = recorded(tmp_path, (TIME, TIME), (TIME + 0.3, TIME))
    assert lag_of(path, columns={"time": clock}) == (lag, "")


@pytest.mark.filterwarnings("ignore:.*(jumps back 1 time|skipped)")
def test_a_simulation_that_is_reset_gives_two_phases(tmp_path):
    again = SIMULATED - 25 * (TIME > 24.95)
    path = recorded(tmp_path, (WALL, again), (WALL + 0.001, None))
    first, second = read_log(path, Mapping(all_traction=True)).phases
    assert (first.duration, second.duration) == pytest.approx((24.9, 14.9), abs=0.25)
    assert second.steering[-100:] == pytest.approx(flight().steering[-100:], abs=0.01)


@pytest.mark.parametrize(
    "form",
    [
        lambda ns: {"timestamp": ns // 1000},
        lambda ns: {"timestamp": {"seconds": ns // 10**9, "nanos": ns % 10**9}},
        lambda ns: {"header": {"stamp": {"secs": ns // 10**9, "nsecs": ns % 10**9}}},
    ],
    ids=["PX4", "Protobuf", "ROS 1"],
)
def test_each_kind_of_stamp_tells_a_simulation(tmp_path, form):
    with (path := tmp_path / "log.mcap").open("wb") as file:
        writer = Writer(file)
        writer.start()
        channel = writer.register_channel("/kite", "json", 0)
        for row in flight().to_dict("records"):
            ns = round(row.pop("time") * 1e9) + 10**9
            writer.add_message(
                channel, START * 10**9 + 2 * ns, json.dumps(row | form(ns)).encode(), 0
            )
        writer.finish()
    assert_same(path, flight())


def test_a_clock_with_another_zero_is_warned_of():
    log = topics(flight())
    log["winch"] = log["winch"].assign(time=log["winch"].time - START)
    with pytest.warns(KitegenWarning, match=r"'winch\.line_length' lie 1\.76e\+09 s outside"):
        read_log(log)


@pytest.mark.parametrize("name", ["steering_time", "time.1"])
def test_a_second_clock_in_one_table_is_warned_of(tmp_path, name):
    table = flight().assign(**{name: TIME + 0.3})
    for log in (table, saved(tmp_path, table)):
        with pytest.warns(KitegenWarning, match=rf"not by \['{name}'\]"):
            read_log(log)


def parts(table):
    """The steering between the angles' samples, and each angle on a row of its own."""
    steering = np.interp(table.time + 0.04, table.time, table.steering)
    return topics(table.drop(columns="phi").assign(phi=np.nan)) | {
        "kite": table[["time", "theta"]],
        "azimuth": table[["time", "phi"]].assign(time=table.time + 2e-5),
        "control": pd.DataFrame({"time": table.time + 0.04, "steering": steering}),
        "battery": table[["time"]].assign(time=table.time + 4e-5, volts=12.0),
    }


SPARSE = {
    "by time": lambda rows: rows.sort_values("time", kind="stable"),
    "by topic": lambda rows: rows,
    "newest first": lambda rows: rows.sort_values("time", kind="stable")[::-1],
}


@pytest.mark.filterwarnings("ignore:.*skipped 1 row")
@pytest.mark.parametrize("order", SPARSE)
def test_a_row_for_each_topic_reads_as_the_topics_do(tmp_path, order):
    table = flight()
    table.loc[table.time > 35, "flight_phase"] = "retraction"
    (expected,) = read_log(parts(table)).phases
    rows = SPARSE[order](pd.concat(parts(table).values()))
    for log in (rows, saved(tmp_path, rows)):
        (phase,) = read_log(log).phases
        for name in ("time", "theta", "phi", "line_length", "steering"):
            assert getattr(phase, name) == pytest.approx(getattr(expected, name), abs=1e-9)
    assert phase.steering == pytest.approx(table.steering[1:351], abs=0.1)


@pytest.mark.filterwarnings("error::kitegen.errors.KitegenWarning")
def test_columns_at_other_rates_on_shared_rows_are_joined_by_lines():
    table = flight()
    (phase,) = read_log(table.assign(steering=table.steering[::3])).phases
    assert phase.steering == pytest.approx(np.interp(TIME, TIME[::3], table.steering[::3]))
    assert_same(table.assign(theta=table.theta[::2], phi=table.phi[::2]), table[::2])


def test_a_label_that_is_blank_outside_traction_is_not_held():
    table = flight()
    table.loc[table.time > 9.95, "flight_phase"] = None
    assert_same(table, table[:100])
    assert_same(table.assign(theta=table.theta[::2], phi=table.phi[::2]), table[:100:2])


def appended(runs):
    return {name: pd.concat([topics(run)[name] for run in runs]) for name in topics(runs[0])}


@pytest.mark.filterwarnings("ignore:.*jumps back 2 time")
@pytest.mark.parametrize("form", ["structs", "tables", "sparse"])
def test_appended_runs_are_matched_run_by_run(tmp_path, form):
    table = flight()
    runs = [
        table.assign(steering=k * table.steering, line_length=100.0 * k)[: 100 * k]
        for k in (2, 3, 1)
    ]
    log = appended(runs)
    if form == "structs":
        log["mode"] = log["mode"].astype({"flight_phase": object})
        structs = {name: {x: part[x].to_numpy() for x in part} for name, part in log.items()}
        io.savemat(log := tmp_path / "runs.mat", structs)
    elif form == "sparse":
        log = pd.concat(pd.concat(topics(run).values()).sort_values("time") for run in runs)
    for phase, run in zip(read_log(log).phases, runs, strict=True):
        assert phase.steering == pytest.approx(run.steering)
        assert phase.line_length == pytest.approx(run.line_length)


def test_runs_that_cannot_be_matched_are_refused():
    log = appended([flight()] * 2) | {"control": topics(flight())["control"]}
    with pytest.raises(InputError, match=r"'control\.steering' is set back 0 time.*split the log"):
        read_log(log)


def test_one_stray_time_is_no_run():
    log = topics(flight())
    stray = pd.DataFrame({"time": [-50.0], "steering": [0.0]})
    log["control"] = pd.concat([log["control"][:200], stray, log["control"][200:]])
    assert_same(log, flight())
