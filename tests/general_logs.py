"""Logs of kites with states that no column shows, flown by equations that are written out here."""

import functools
import math
from math import cos, sin, sqrt, tanh
from pathlib import Path

import numpy as np
import pandas as pd

from support import replaced

STEP = 0.02
TOWING = {"glide": 6.0, "wind_azimuth": 0.3, "delay": 0.36, "trim": 0.5}
HEAVY = {"turn_gain": 0.12, "sag": 0.5, "mass": 35.0, "unloading": 0.5, "delay": 0.4, "trim": -0.03}


def towing_wind(time):
    return 9 + 1.5 * np.sin(time / 7)


def heavy_wind(time):
    return 9 + 0.5 * np.sin(time / 11)


def spec(folder, name, changes=None):
    text = (Path(__file__).parent / "specs" / f"{name}.py").read_text(encoding="utf-8")
    (folder / "spec.py").write_text(replaced(text, changes or {}), encoding="utf-8")
    return folder / "spec.py"


def _flown(seconds, state, rates, inputs, truth, gain, limit, speed):
    """By the midpoint rule. The state begins with theta, phi and the heading."""
    side, sent, rows, state = 1, [0.0] * 100, [], np.array(state)
    for time in np.arange(round(seconds / STEP)) * STEP:
        theta, aside, heading = state[0], state[1] - truth.get("wind_azimuth", 0), state[2]
        side = -side if side * aside > 0.15 else side
        aim = min(max(math.atan2(side * 0.4 - aside, 0.55 - theta), -1.9), 1.9)
        wanted = min(max(gain * (aim - heading), -limit), limit)
        sent.append(sent[-1] + min(max(wanted - sent[-1], -speed * STEP), speed * STEP))
        # A controller's actuator moves one sample after its command.
        now, then = (sent[-2 + k - round(truth["delay"] / STEP)] + truth["trim"] for k in (0, 1))
        rate, force = rates(time, state, now)
        rows.append((time, *state[:2], sent[-1], wanted, force, *inputs(time, state)))
        state = state + STEP * rates(time + STEP / 2, state + STEP / 2 * rate, (now + then) / 2)[0]
    return rows


def _sensed(table, force_noise):
    noise = np.random.default_rng(3).standard_normal((len(table), 3))
    table[["theta", "phi", "tether_force"]] += noise * (1e-3, 1e-3, force_noise)
    return table.assign(flight_phase="traction")


@functools.cache
def _towing():
    def rates(time, state, u):
        theta, phi, gamma = state
        wind, aside = towing_wind(time), phi - TOWING["wind_azimuth"]
        glide, along = TOWING["glide"] - 0.028 * u**2, wind * cos(theta) * cos(aside)
        climb = (glide * along * cos(gamma) - wind * sin(theta) * cos(aside)) / 400
        across = (glide * along * sin(gamma) - wind * sin(aside)) / (400 * cos(theta))
        turn = -glide * along * u / 400 + across * sin(theta)
        force = 150 * along**3 / wind * (glide + 1) * sqrt(glide**2 + 1)
        return np.array([climb, across, turn]), force

    rows = _flown(70, (0.55, 0.3, 1.2), rates, lambda *_: (400.0,), TOWING, -6, 7.5, 15)
    names = "time", "theta", "phi", "steering", "wish", "tether_force", "line_length"
    return _sensed(pd.DataFrame(rows, columns=names), 2e3)


def towing_log(with_wish=False):
    """The kite of specs/towing.py in a wind that swells, with a delay and a trim."""
    return _towing().drop(columns=[] if with_wish else "wish")


def _reel(time):
    return 0.8 + 1.5 * sin(time / 3)


def _depower(time):
    return 0.15 - 0.15 * cos(time / 2.2)


@functools.cache
def _heavy():
    def rates(time, state, steering):
        theta, phi, gamma, v, r = state
        wind, s, mass = heavy_wind(time), steering / 0.6, HEAVY["mass"]
        u = wind * cos(theta) * cos(phi) - _reel(time - STEP)
        airspeed = math.hypot(u, v)
        q, unloaded = 1.225 * 10 * airspeed, HEAVY["unloading"] * _depower(time - 0.6 - STEP)
        lift = 1.2 * tanh((0.8 + 2 * (u / airspeed - 0.2) - unloaded) / 1.2)
        drag = 0.1 + 0.1 * lift**2 + 0.04 * s**2
        climb = v * cos(gamma) - wind * sin(theta) * cos(phi)
        across = v * sin(gamma) - wind * sin(phi)
        turn = HEAVY["turn_gain"] * airspeed * s + across / r * math.tan(theta)
        turn += HEAVY["sag"] * 9.81 * cos(theta) * sin(gamma) / airspeed
        push = q * (lift * u - drag * v) / mass - 9.81 * cos(theta) * cos(gamma) + u * v / r
        force = q * (lift * v + drag * u) + mass * ((climb**2 + across**2) / r - 9.81 * sin(theta))
        return np.array([climb / r, across / r / cos(theta), turn, push, _reel(time - STEP)]), force

    def inputs(time, state):
        return state[4], _reel(time), _depower(time), state[2] % math.tau

    rows = _flown(70, (0.55, 0.0, 1.2, 22.0, 190.0), rates, inputs, HEAVY, 0.2, 0.3, 0.5)
    names = (
        "time",
        "theta",
        "phi",
        "steering",
        "wish",
        "tether_force",
        "line_length",
        "reel_speed",
        "depower",
        "nose",
    )
    table = _sensed(pd.DataFrame(rows, columns=names), 30)
    return table.assign(flight_phase=np.where(table.reel_speed > 0, "traction", "retraction"))


def heavy_log(with_nose=False):
    """The kite of specs/three_inputs.py, whose speed has inertia, with other parameters."""
    return _heavy().drop(columns=["wish"] + ["nose"] * (not with_nose))
