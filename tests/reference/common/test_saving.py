"""Saving a controller's state, and going on from it after a reset of the firmware."""

import math
import struct
from pathlib import Path

import numpy as np
import pytest

import kitegen as kg
from kitegen.contract import packing, saved
from kitegen.ir.saved_layout import SavedLayout
from kitegen.verify.schemes import model_kite

SAMPLE = Path(__file__).with_name("saved_format_1.bin")  # Of `pumping`, parked, when 1 was new.


class Flight:
    """The spec's own kite, which answers its steering more strongly than the spec says."""

    def __init__(self, controller):
        self.controller, problem, path = controller, controller.problem, controller.path
        truth = problem.defaults | {"gain": 1.2 * problem.defaults["gain"]}
        self.kite = model_kite(problem, truth, path.states[0].copy(), path.headings[0])
        self.random, self.out = np.random.default_rng(25), None

    def reading(self):
        theta, phi = self.random.normal(self.kite.state[:2], 1e-3)
        reading = {"theta": theta, "phi": phi, "line_length": self.kite.line_length}
        if self.controller.problem.pumping:
            reading["tether_force"] = self.random.normal(400, 2)
        return reading

    def coast(self, samples):
        for _ in range(samples):
            self.kite.advance(self.out.steering, self.out.inputs)
            self.kite.line_length += 0.01 * self.out.reel_speed

    def fly(self, samples, **wrong):
        outputs = []
        for _ in range(samples):
            self.out = self.controller.step(**self.reading() | wrong)
            self.coast(1)
            outputs.append(self.out)
        return outputs

    def reset(self, fresh, missed=10, elapsed=None):
        fresh.restore(self.controller.save(), elapsed)
        self.controller = fresh
        self.coast(missed)


def flown(controller, samples=60):
    flight = Flight(controller)
    flight.fly(samples)
    return flight


@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("preset", ["paper", "autopilot", "pumping"])
@pytest.mark.parametrize("elapsed", [None, 0.11])
def test_a_flight_goes_on_with_what_it_has_learnt(built, preset, precision, elapsed):
    folder = built(preset, precision=precision)
    controller = kg.load(folder)
    controller.reset(adapt=True)
    flight = flown(controller, 2500)
    learnt, last = dict(controller.parameters), flight.out
    assert learnt["gain"] > 1.05 * controller.problem.defaults["gain"]

    flight.reset(kg.load(folder), elapsed=elapsed)
    assert flight.controller.parameters == learnt
    assert flight.controller.path.states == pytest.approx(controller.path.states, abs=1e-4)
    after = flight.fly(300)
    assert all(out.ok and out.mode == last.mode for out in after)
    assert flight.controller.parameters["gain"] == pytest.approx(learnt["gain"], rel=0.05)
    reach = 0.01 * (controller.problem.steering.rate_limit or math.inf)
    assert abs(after[0].steering - last.steering) <= reach * (1 + 1e-4)
    assert abs(after[0].heading_command - last.heading_command) <= 0.0101 * after[0].rate_limit
    assert after[0].reel_speed == pytest.approx(last.reel_speed, abs=0.01)
    assert after[0].depower == pytest.approx(last.depower, abs=0.01)


def test_the_orders_and_the_parameters_outlast_a_reset(make):
    flight = flown(make("pumping"), 500)  # The kite climbs, so it may park at once.
    flight.controller.set_mode("park")
    flight.controller.set_winch(False)
    flight.controller.set_parameters(max_force=1234.5678)
    assert flight.controller.post_parameters(min_force=98.7654)
    flight.reset(make("pumping"))
    assert not flight.controller.post_parameters(min_force=1.0)  # The first is still waiting.
    after = flight.fly(200)
    assert after[-1].mode == "park" and all(kg.Status.WINCH_HELD in out.status for out in after)
    parameters = flight.controller.parameters
    assert (parameters["max_force"], parameters["min_force"]) == (1234.5678, 98.7654)


@pytest.mark.parametrize(
    ("wrong", "status"),
    [
        ({"tether_force": 400.0}, kg.Status.FORCE_LOST),
        ({"theta": math.nan}, kg.Status.MEASUREMENT_LOST),
        ({"line_length": 90.0}, kg.Status.REEL_NOT_FOLLOWING),
    ],
)
def test_a_reset_clears_no_fault(built, wrong, status):
    flight = flown(kg.load(built("pumping")), 500)
    assert any(status in flight.fly(1, **wrong)[0].status for _ in range(2000))
    mode = flight.fly(10, **wrong)[-1].mode
    flight.reset(kg.load(built("pumping")))
    assert all(status in out.status and out.mode == mode for out in flight.fly(20, **wrong))


def test_after_a_long_outage_the_drum_starts_from_rest_and_the_heading_is_sought(built):
    flight = flown(kg.load(built("pumping")), 800)
    learnt, before = flight.controller.parameters, flight.out
    flight.reset(kg.load(built("pumping")), missed=0, elapsed=60)
    assert flight.controller.parameters == learnt
    after = flight.fly(100)
    assert abs(after[0].reel_speed) < 0.1 < before.reel_speed
    assert (after[0].mode, after[-1].mode) == ("acquiring", "figure")


@pytest.mark.parametrize("preset", ["paper", "pumping"])
def test_a_controller_that_has_flown_restores_as_a_fresh_one_does(built, preset):
    flight, used, fresh = (
        flown(kg.load(built(preset))),
        kg.load(built(preset)),
        kg.load(built(preset)),
    )
    used.reset(adapt=True, gain=0.8)
    flown(used, 400).fly(150, theta=math.nan)
    for controller in (used, fresh):
        controller.restore(flight.controller.save())
    for reading in (flight.reading() for _ in range(200)):
        assert used.step(**reading) == fresh.step(**reading)


@pytest.mark.parametrize(("preset", "precision"), [("paper", "double"), ("pumping", "single")])
def test_a_builds_reference_and_its_c_restore_each_others_states(built, preset, precision):
    folder = built(preset, precision=precision)
    compiled, reference = kg.load(folder), kg.load_reference(folder)
    for saver in (compiled, reference):
        flight = flown(saver, 40)
        data, reading = saver.save(), flight.reading()
        for controller in (compiled, reference):
            controller.restore(data)
        steerings = [controller.step(**reading).steering for controller in (compiled, reference)]
        assert steerings[0] == pytest.approx(steerings[1], abs=1e-3)


def resealed(data, at, new):
    return packing.sealed(data[:at] + new + data[at + len(new) : -packing.CHECKSUM.size])


def test_a_refusal_names_its_cause_and_changes_nothing(make, built):
    flight, twin = flown(make("paper")), flown(make("paper"))
    data = flight.controller.save()
    refused = {
        "cut short": [b"", data[:5], data[:-1]],
        "checksum": [bytes(len(data)), data + b"\0", data[:99] + b"\xff\0" + data[101:]],
        "another format": [resealed(data, 2, b"\2")],
        "another build": [kg.load(built(precision="single")).save(), SAMPLE.read_bytes()],
        "no controller can have": [resealed(data, saved.HEAD.size, struct.pack("<d", math.nan))],
        "takes the bytes": [data.hex(), None],
    }
    for cause, offers in refused.items():
        for offer in offers:
            with pytest.raises(kg.InputError, match=cause):
                flight.controller.restore(offer)
    for elapsed in (-1, math.nan, "soon"):
        with pytest.raises(kg.InputError, match="elapsed"):
            flight.controller.restore(data, elapsed)
    assert flight.fly(5) == twin.fly(5)
    flight.controller.restore(memoryview(bytearray(data)))


def test_every_flipped_bit_and_every_cut_is_refused(built):
    controller = flown(kg.load(built("pumping"))).controller
    data = controller.save()
    whole = int.from_bytes(data, "little")
    flipped = ((whole ^ 1 << bit).to_bytes(len(data), "little") for bit in range(8 * len(data)))
    for offer in (*flipped, *(data[:size] for size in range(len(data)))):
        with pytest.raises(kg.InputError, match=r"checksum|cut short"):
            controller.restore(offer)
    assert controller.save() == data


@pytest.mark.parametrize("preset", ["paper", "pumping"])
def test_whatever_was_read_the_state_can_be_restored(built, preset):
    folder, random = built(preset, precision="single"), np.random.default_rng(3)
    flight, other = Flight(kg.load(folder)), kg.load(folder)
    for _ in range(60):
        name = random.choice(list(flight.reading()))
        value = random.choice([math.nan, math.inf, -1e30, 0.0, 1.5, 1e4, random.normal()])
        flight.fly(random.integers(1, 150), **{str(name): value})
        other.restore(flight.controller.save(), random.choice([0, 0.5, 9]))
        assert math.isfinite(other.step(**flight.reading()).steering)


def test_a_stored_state_of_format_1_is_still_known_for_one(built):
    data = SAMPLE.read_bytes()
    mark, version, build_id, _ = struct.unpack_from("<2sHII", data)
    assert (mark, version, packing.is_intact(data)) == (b"kS", 1, True)
    assert kg.load(built("pumping")).save()[:4] == data[:4]
    layout = SavedLayout(kg.load(built("pumping")).problem)
    assert layout.judge(build_id + 1, data) == saved.RestoreResult.RESTORE_OTHER_BUILD


@pytest.mark.parametrize("preset", ["paper", "autopilot", "pumping"])
def test_minutes_into_a_flight_the_c_and_the_reference_save_the_same_numbers(built, preset):
    """Timers and means reach their caps only then, and the flights of `verify` are short."""
    compiled, reference = kg.load(built(preset)), kg.load_reference(built(preset))
    flight, layout = flown(compiled, 20_000), SavedLayout(compiled.problem)
    for order in compiled.problem.orders:
        compiled.set_mode(order)
        flight.fly(4000)
        data = compiled.save()
        for controller in (compiled, reference):
            controller.restore(data)
        for _ in range(40):
            reading = flight.reading()
            reference.step(**reading)
            flight.out = compiled.step(**reading)
            flight.coast(1)
        ours, theirs = (layout.unpack(each.save()) for each in (compiled, reference))
        differing = [n for n in ours if ours[n] != pytest.approx(theirs[n], rel=1e-5, abs=1e-6)]
        assert not differing, (order, {name: (ours[name], theirs[name]) for name in differing})
