"""Orders and the winch, as a caller sees them. The simulator's tests fly them."""

import math

import numpy as np
import pytest

import kitegen as kg
from kitegen import Status

from support import PaperKite, fly


@pytest.mark.parametrize(
    ("preset", "mode", "message"),
    [
        ("paper", "park", "as in the preset autopilot"),
        ("autopilot", "pump", "as in the preset pumping"),
        ("autopilot", "prak", "park"),
        ("pumping", "dive", "figure"),
    ],
)
def test_an_order_that_cannot_be_followed_is_refused(built, preset, mode, message):
    with pytest.raises(kg.InputError, match=message):
        kg.load(built(preset)).set_mode(mode)


def test_an_order_to_park_waits_until_the_kite_points_up(built):
    controller = kg.load(built("autopilot"))
    kite = PaperKite.on_path(controller)
    fly(controller, kite, 800)
    while math.cos(kite.heading) > -0.5:
        fly(controller, kite, 1)
    controller.set_mode("park")
    _, outputs = fly(controller, kite, 400)
    taken = [out.mode for out in outputs].index("park")
    assert taken > 20 and {out.mode for out in outputs[:taken]} == {"figure"}
    assert math.cos(outputs[taken].heading) > 0
    assert np.abs(np.diff([out.steering for out in outputs])).max() <= 6.0 * 0.01 + 1e-12


def test_a_spec_that_does_not_pump_carries_none_of_its_code(built):
    def mentions(preset):
        return sum(path.read_text().count("_winch_") for path in built(preset).glob("*.[ch]"))

    assert mentions("autopilot") == mentions("paper") == 0 < mentions("pumping")


def winch_after(controller, seconds, force, line_length=100.0):
    kite = PaperKite.on_path(controller)
    for _ in range(round(seconds / 0.01)):
        out = controller.step(kite.theta, kite.phi, line_length, kite.heading, tether_force=force)
        kite.advance(out.steering)
        line_length += 0.01 * out.reel_speed
    return out


def test_the_winch_gives_way_to_a_high_force_and_takes_up_a_low_one(built):
    high, low = (winch_after(kg.load(built("pumping")), 4, force) for force in (2500.0, 20.0))
    assert high.reel_speed == pytest.approx(4.0) and high.depower > 0.5
    assert low.reel_speed < -1 and low.depower == 0


def test_without_the_force_the_winch_stops_and_says_so(built):
    controller = kg.load(built("pumping"))
    assert winch_after(controller, 2, 800.0).reel_speed > 0.2
    out = winch_after(controller, 3, None)
    assert out.reel_speed == 0 and Status.FORCE_LOST in out.status and not out.ok


def test_the_stations_figures_stay_in_order(built):
    controller = kg.load(built("pumping"))
    with pytest.raises(kg.InputError, match="shortest_line is 140, and must be below longest_line"):
        controller.set_parameters(shortest_line=140.0)
    assert controller.parameters["shortest_line"] == 80.0
