"""The monitor of a spec with a kg.Station, flown on the spec's own kite."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from fmu_support import Unit, export
from general_support import general_built, general_spec, like_spec

import kitegen as kg
from kitegen import Status
from kitegen.contract.status import FAULTS, WORD
from kitegen.folder.manifest import read_manifest
from kitegen.reference.steering.station.depower_monitor import DepowerMonitor
from kitegen.reference.steering.station.twin import TwinForce
from kitegen.verify.probe import Block, Vector
from kitegen.verify.winch_monitor import FLAGS, WinchMonitorVectors
from kitegen.verify.worker import run_on_host

from support import replaced

T, BEGIN = 0.02, 20.0  # s: the sample time, and when things go wrong


def fly(seconds=15.0, reel=0.0, **changes):
    return like_spec(
        "station",
        {"duration": BEGIN + seconds, "controller.parameters": {"wanted_reel": reel}} | changes,
    )


def fault(kind, **keys):
    return [{"kind": kind, "time": BEGIN, "duration": math.inf} | keys]


def order(after=0.0, **keys):
    return {"time": BEGIN + after} | keys


def raised(flight, flag):
    return flight["status"] & int(flag) != 0


def delay_of(flight, flag):
    """Seconds from BEGIN to the flag, which is not raised before."""
    times = flight.time[raised(flight, flag) & (flight.time > 5)] - BEGIN
    assert len(times) and times[0] >= 0
    return times[0]


def test_a_sound_flight_in_turbulence_raises_nothing_and_is_judged_by_the_station():
    flight = fly(60, reel=0.3, **{"wind.speed": 7.0, "wind.turbulence": 0.1, "kite.wind": "wind"})
    assert not raised(flight, FAULTS | Status.WINCH_HELD)[flight.time > 5].any()
    names = [limit.name for limit in flight.figures.limits if limit.kind == "station"]
    assert names == ["shortest_line", "longest_line", "min_force", "max_force"]


def test_the_crew_holds_the_drum_and_lets_it_go_again():
    flight = fly(10, reel=1.0, orders=[order(winch=False), order(5, winch=True)])
    held = (flight.time >= BEGIN) & (flight.time < BEGIN + 5)
    assert np.array_equal(raised(flight, Status.WINCH_HELD), held)
    assert flight["ok"][held].all() and not flight["reel_command"][held][round(1 / T) :].any()
    assert flight["reel_command"][-1] > 0.3


def test_the_fmu_holds_the_drum_too(tmp_path):
    unit = Unit(export(general_built("station"), tmp_path / "station.fmu"))
    for sample, is_enabled in enumerate((True, False, True)):
        unit.set(winch_enabled=is_enabled, has_tether_force=True)
        unit.step(T, theta=0.5, phi=0.0, line_length=200.0, tether_force=3000.0 + sample)
        assert bool(unit["more_status"] << WORD & Status.WINCH_HELD) != is_enabled


@pytest.mark.parametrize("way", [1, -1])
def test_the_drum_stops_at_an_end_of_the_line_that_the_plan_does_not_know(way):
    end = {"longest_line": 215.0} if way > 0 else {"shortest_line": 193.0}
    flight = fly(25, orders=[order(parameters=end | {"wanted_reel": 3.0 * way})])
    beyond = way * (flight["paid_out"] - next(iter(end.values())))
    assert -0.3 < beyond.max() < 0.1 and not raised(flight, Status.WINCH_HELD).any()


@pytest.mark.parametrize(
    ("failure", "flag", "within"),
    [
        (fault("dead", sensor="tether_force"), Status.FORCE_LOST, 1.0),
        (fault("stuck", sensor="tether_force"), Status.FORCE_LOST, 1.0),
        (fault("dropout", sensor="tether_force"), Status.FORCE_LOST, 1.1),
        (fault("stuck", sensor="line_length"), Status.REEL_NOT_FOLLOWING, 4.0),
        (fault("dropout", sensor="line_length"), Status.LINE_LENGTH_LOST, 1.1),
        (fault("jam", drive="drum"), Status.REEL_NOT_FOLLOWING, 4.0),
    ],
)
def test_a_failure_holds_the_drum_and_the_kite_keeps_its_figure(failure, flag, within):
    flight = fly(reel=1.0, faults=failure)
    assert delay_of(flight, flag) == delay_of(flight, Status.WINCH_HELD) < within
    late = flight.time > BEGIN + 8
    assert not flight["ok"][late].any() and not flight["reel_command"][late].any()
    assert flight["path_distance"][late].max() < 0.05


@pytest.mark.parametrize("size", [70.0, -70.0])
def test_a_load_cell_that_drifts_is_found_by_the_kites_speed(size):
    flight = fly(60, faults=fault("drift", sensor="tether_force", size=size, time=BEGIN + 25))
    delay = delay_of(flight, Status.FORCE_LOST) - 25
    assert 0 < delay * abs(size) < 0.4 * flight["tension"][: round(BEGIN / T)].mean()
    assert not flight["ok"][flight.time > BEGIN + 26 + delay].any()


def test_a_length_that_has_stuck_does_not_drag_the_estimate():
    flight = fly(reel=1.5, faults=fault("stuck", sensor="line_length"))
    error = flight.states["r"][-1] - flight["paid_out"][-1]
    assert flight["paid_out"][-1] - flight["measured_line_length"][-1] > 2 and abs(error) < 0.7


@pytest.mark.parametrize("is_jammed", [False, True])
def test_a_depower_that_is_jammed_is_told_from_one_that_works(is_jammed):
    flight = fly(
        25,
        orders=[order(1, parameters={"wanted_depower": 0.6})],
        faults=fault("jam", drive="depower") * is_jammed,
    )
    if is_jammed:
        assert delay_of(flight, Status.DEPOWER_JAMMED) < 7
        assert raised(flight, Status.DEPOWER_JAMMED)[flight.time > BEGIN + 7].all()
        assert flight["depower_command"][-1] < 0.15 and flight["path_distance"][-1] < 0.05
    else:
        assert flight["depower_command"][-1] > 0.4
        assert not raised(flight, Status.DEPOWER_JAMMED | Status.FORCE_LOST).any()


@pytest.mark.parametrize("has_stalled", [True, False])
def test_a_line_that_goes_slack_powers_the_kite_up_only_if_the_drum_has_stalled(has_stalled):
    """A sound drum keeps the line taut, and jerks of the depower would make a wing bounce."""
    lull = {"wind.speed": [[BEGIN, 6.0], [BEGIN + 0.5, 0.5]], "kite.wind": "wind"}
    flight = fly(
        2,
        reel=-1.0,
        orders=[order(-10, parameters={"wanted_depower": 0.6})],
        faults=fault("jam", drive="drum") * has_stalled,
        **lull,
    )
    weak = np.argmax((flight["tension"] < 400) & (flight.time > BEGIN))
    depower = flight["depower_command"][weak:]
    assert depower[0] > 0.5
    assert (np.diff(depower[45:70]) / T == pytest.approx(-0.3)) == has_stalled


@pytest.mark.parametrize(
    ("speed_ratio", "moved", "is_found"), [(1.0, 1.0, True), (0.6, 1.0, False), (1.0, 0.3, False)]
)
def test_twins_that_part_by_their_speeds_show_no_jam(speed_ratio, moved, is_found):
    problem = kg.load_reference(general_built("station")).problem
    monitor = DepowerMonitor(problem, "depower")
    step = SimpleNamespace(time=0.1, fly=lambda _: TwinForce(3000 / speed_ratio**2, 3000))
    obeying, expected = np.full_like(monitor.jammed, moved), TwinForce(1000, 1000)
    verdicts = [monitor.judge(step, obeying, 3000, expected, 400) for _ in range(20)]
    assert any(verdicts) == is_found


def test_a_stall_is_foreseen_in_a_wind_that_dies():
    least = 14.0
    wind = {"wind.speed": [[BEGIN, 8.0], [BEGIN + 12, 2.0]], "kite.wind": "wind"}
    flight = fly(12, orders=[order(-10, parameters={"least_airspeed": least})], **wind)
    slow = flight.time[(flight.true_states["speed"] < 0.85 * least) & (flight.time > BEGIN)]
    assert BEGIN + delay_of(flight, Status.TOO_SLOW) < slow[0] - 0.5


def test_a_force_above_its_limit_is_an_overload():
    flight = fly(6, **{"wind.speed": [[BEGIN, 8.0], [BEGIN + 0.5, 16.0]], "kite.wind": "wind"})
    is_over, limit = raised(flight, Status.OVERLOAD), flight.limits.station["max_force"]
    assert is_over.any() and (flight["tension"] > 0.9 * limit)[is_over].all()
    assert T * np.count_nonzero(flight["ok"][flight["tension"] > 1.1 * limit]) < 0.1


@pytest.mark.parametrize("load", [kg.load, kg.load_reference])
def test_a_kite_on_the_ground_is_left_alone(load):
    controller = load(general_built("station"))
    controller.reset(wanted_reel=-3.0)
    for theta, phi, force in np.random.default_rng(0).normal(
        (0.02, 0, 5), (1e-3, 1e-3, 1), (99, 3)
    ):
        out = controller.step(theta, phi, 200.0, heading=0.3, tether_force=force)
        assert Status.ON_GROUND in out.status and out.reel_speed == 0 and not out.ok


def test_the_vectors_raise_and_clear_every_fault_and_the_c_agrees():
    folder = general_built("station")
    reference = kg.load_reference(folder)
    vectors = list(WinchMonitorVectors(reference.model, reference.path))
    counts = np.array([dict(v.expected)["station"][: len(FLAGS) + 2] for v in vectors])
    goes_on = np.array([not v.inputs[0] for v in vectors[1:]])[:, None]
    assert ((counts[:-1] > 0) & (counts[1:] == 0) & goes_on).any(axis=0).all()
    outputs, failure = run_on_host(folder, read_manifest(folder), [Vector(Block.START), *vectors])
    assert not failure
    for vector, output in zip(vectors, outputs[1:], strict=True):
        assert output == pytest.approx(dict(vector.expected)["station"], rel=1e-9, abs=1e-9)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Station(\n        force", "Station(\n        2 * force", "the very expression"),
        ("reel=reel", "reel=wind", "reel takes an input"),
        ("reel=reel", "reel=depower", "has to be the rate of the line length"),
        ("depower=depower", "depower=reel", "other than the reel"),
        ("rate=2.0, ", "", "needs the drum's acceleration"),
        ("rate=2.0, ", "rate=2.0, nominal=1.0, ", "must be 0"),
        ("airspeed=airspeed,", "", "go together"),
        ("min_force=400.0", "min_force=9000.0", "must be below max_force"),
        ('name="force"', 'name="max_force"', "a limit of kg.Station"),
    ],
)
def test_a_station_that_does_not_fit_its_model_is_refused(tmp_path, old, new, message):
    spec = tmp_path / "kite.py"
    spec.write_text(replaced(general_spec("station").read_text(), {old: new}))
    with pytest.raises(kg.SpecError, match=message):
        kg.load_reference(spec)
