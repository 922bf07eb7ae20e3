"""A spec means the same however its directions are counted, or it is refused at its line."""

import math
from collections import deque

import casadi as ca
import numpy as np
import pytest
from msgspec.structs import replace

import kitegen as kg
from kitegen import compiler
from kitegen.contract.status import FAULTS
from kitegen.dsl.loader import run_spec
from kitegen.dsl.lower import lower
from kitegen.folder.manifest import read_manifest
from kitegen.ir.directions import with_directions_wrapped
from kitegen.ir.evaluation import evaluated
from kitegen.ir.graph import LIBM_FUNCTIONS, from_casadi
from kitegen.presets import NAMES, preset_file
from kitegen.sim.constraints import stated_constraints
from kitegen.sim.loader import changed, load_scenario
from kitegen.sim.simulator import Simulator

from support import spec_with

TAU, PI = math.tau, math.pi
COUNTS = (-3, -1, 0, 1, 2)
DECLARED = """import casadi
from kitegen import atan2, pi
vane = model.signal("vane", 0.0, wraps=True)
edge = model.parameter("edge", 1.0, bounds=(0.5, 1.5))
hill = kg.table([0.0, 3.4, 4.0, 5.4, 6.0, 6.2832], [0.1, 0.1, 0.65, 0.65, 0.1, 0.1])
aside = phi"""
FLOOR = "kg.at_least(theta - hill(phi), 0.0, penalty=1e3, margin=0.03, name='hill')"


def written(folder, changes, preset="autopilot"):
    return spec_with(folder, {"aside = phi": DECLARED} | changes, preset)


def constrained(text):
    return {"constraints=[": f"constraints=[\n{text},"}


def costed(text):
    return {"constraints=[": f"costs=[{text}],\nconstraints=["}


def lowered(folder, changes, preset="autopilot"):
    problem = lower(run_spec(written(folder, changes, preset)))
    assert with_directions_wrapped(problem) == problem
    return problem


def at_each_count(problem, graph, wind, aside=0.0, **given):
    """The value, as CasADi gives it, which must be the same at each count of each direction."""
    values = []
    for turns, vane_turns in zip(COUNTS, np.roll(COUNTS, 2), strict=True):
        point = problem.nominal | {"theta": 0.5, "gamma": 0.0, "(steering)": 0.0} | given
        point |= {"wind_azimuth": wind + TAU * turns, "phi": wind + aside + TAU * turns}
        point["vane"] += TAU * vane_turns
        values.append(float(graph.to_casadi({k: ca.SX(x) for k, x in point.items()})[0]))
    assert values == pytest.approx(values[:1] * len(COUNTS), abs=1e-9)
    return values[0]


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("hill(phi)", {4.7: 0.65, 3.7: 0.375, -0.1: 0.1}),
        ("kg.table([-pi, -1, 0, pi], [1, 3, 2, 1])(phi)", {TAU - 0.5: 2.5, PI / 2: 1.5}),
        ("kg.table([-pi, 0], [1, 2])(-phi)", {PI / 2: 1.5}),
        ("kg.table([0, 180, 270, 360], [1, 1, 2, 1])(phi * 180 / pi)", {-PI / 4: 1.5}),
        # A sector keeps the value of its nearer edge, up to the seam that lies opposite.
        ("kg.table([4, 5], [1, 2])(phi)", {4.5: 1.5, 0.0: 2, 1.35: 2, 1.37: 1}),
        ("kg.table([0, 1], [0, 2])(phi - edge)", {1.25: 0.5}),
        ("3 * kg.table([0, 1], [0, -1])(phi) / 2", {0.5: -0.75}),
        ("kg.table([0, 1], [2, 1])(phi) + kg.table([-1, 1], [0, 2])(phi)", {-0.5: 2.5, 0.5: 3}),
        ("kg.table(([0, 2], [0, 1]), [[1, 2], [3, 8]])(phi, theta)", {0.5: 2.5}),
        ("kg.table([-1, 0], [0, 2])(phi)", {-0.25: 1.5}),
        ("kg.table(([0, 1], [0, 2]), [[0, 0], [0, 4]])(theta, phi)", {0.5: 0.5}),
        ("kg.table([-1, 1], [0, 2])(phi - vane)", {0.5: 1.5}),
        ("kg.table(([0, 1], [4, 5]), [[0, 0], [2, 4]])(theta, phi)", {4.5: 1.5}),
        ("kg.table(([4, 5], [-1, 1]), [[0, 2], [2, 4]])(phi, vane)", {4.5: 2}),
        ("kg.table([4, 5, 6, 7], [0, 1, 8, 27], 'cubic')(phi)", {0.0: (TAU - 4) ** 3}),
        ("kg.table([-2 * pi, -pi, 0, pi, 2 * pi], [0, 1, 0, 1, 0])(phi)", {PI / 2: 0.5}),
        ("kg.table([4, 6], [0, 2])(phi + hill(phi))", {4.7: 1.35}),
        ("hill(phi) + kg.table([0, 2], [0, 2])(phi)", {4.7: 0.65, 1.0: 1.1}),
        ("casadi.interpolant('t', 'linear', [[0, 5, 2 * pi]], [0, 1, 0])(phi)", {4.0: 0.8}),
        ("casadi.interpolant('t', 'bspline', [[4, 5, 6, 7]], [0, 1, 2, 3])(phi)", {4.5: 0.5}),
        # These are periodic as they stand.
        ("sin(phi / 2) ** 2", {PI: 1}),
        ("atan2(sin(phi), cos(phi)) ** 2", {TAU - 1: 1}),
        ("casadi.if_else(phi >= wind_azimuth, 1, 2)", {4.0: 1}),
    ],
)
def test_a_table_is_read_in_the_turn_of_its_grid(tmp_path, table, expected):
    problem = lowered(tmp_path, constrained(f"kg.at_least({table} + theta, 0.0)"))
    row = problem.guidance.constraints[0].expression
    found = {wind: at_each_count(problem, row, wind) - 0.5 for wind in expected}
    assert found == pytest.approx(expected, abs=1e-9)


def test_a_table_over_the_heading_or_from_downwind_may_count_from_0_to_2_pi(tmp_path):
    tables = "hill(gamma)", "hill(aside)", "kg.table([0, 3], [1, 2])(gamma)"
    problem = lowered(tmp_path, constrained(", ".join(f"kg.at_most({x}, 5.0)" for x in tables)))
    heading, aside, sector = (row.expression for row in problem.guidance.constraints[:3])
    assert at_each_count(problem, heading, 1.0, gamma=-1.5) == pytest.approx(0.65)
    assert at_each_count(problem, aside, 1.0, aside=-1.0) == pytest.approx(0.65)
    assert at_each_count(problem, sector, 1.0, gamma=-2.5) == 1  # As it is counted.


def test_tables_are_wrapped_in_every_part_of_a_spec(tmp_path):
    changes = {
        "theta: shortness * (": "theta: hill(phi) + 0 * (",
        "gain=1.0": "gain=hill(vane)",
        "speed=speed if model.has_inertia else airspeed": "speed=hill(phi)",
        "elevation=elevation": "elevation=hill(wind_azimuth)",
        "azimuth=wind_azimuth": "azimuth=wind_azimuth + hill(vane)",
        "size=0.2": "size=hill(vane)",
        "margin=0.12": "margin=hill(vane)",
        "reserve=0.25": "reserve=hill(vane)",
        "margin=0.08": "margin=hill(vane)",
        "theta, 0.17": "theta, hill(vane)",
        "theta: 1.0,": "theta: 1.0, hill(phi): 1.0,",
        "depower_rate=0.3": "depower_rate=hill(vane)",
    }
    problem = lowered(tmp_path, changes, "pumping")
    window, (elevation, azimuth, *others) = problem.guidance.constraints[0], problem.wishes
    graphs = [problem.dynamics, problem.steering.speed, problem.guidance.costs[1].expression]
    graphs += [elevation, *others[:5], window.statement.lower, problem.pumping.depower_rate]
    for graph in graphs:
        assert at_each_count(problem, graph, 4.7, vane=4.7) == pytest.approx(0.65)
    assert at_each_count(problem, problem.steering.schedule, 0, vane=4.7) == pytest.approx(6.5)
    assert evaluated(azimuth, {"wind_azimuth": 9.0, "vane": -1.5}) == pytest.approx(9.65)


@pytest.mark.parametrize(
    ("bounds", "wind", "left", "right"),
    [
        ("kg.within(phi, -1.2, 1.2)", 1.0, -1.2, 1.2),
        ("kg.within(phi, 4.0, 5.0)", 4.5, 4.0, 5.0),
        ("kg.within(phi, -3.0, 3.0)", -2.9, -3.0, 3.0),
        ("kg.within(phi * 180 / pi, 180, 270)", 4.0, PI, 1.5 * PI),
        ("kg.at_least(phi, 0.2), kg.at_most(phi, 6.0)", 5.9, 0.2, 6.0),
        ("kg.within(phi, -edge, 3 * edge, penalty=edge)", 2.9, -1.0, 3.0),
        ("kg.within(phi - vane, -0.5, 0.5)", 0.1, -0.5, 0.5),
        ("kg.within(phi, vane - 0.5, 0.3)", 0.1, -0.5, 0.3),
        ("kg.at_most(phi, 0.8)", -3.0, -math.inf, 0.8),
        ("kg.at_most(phi, 0.8)", 2.0, -math.inf, 0.8),
        ("kg.at_most(phi, 5.2)", 0.0, -math.inf, 5.2),
        ("kg.at_most(phi, 5.2)", 5.5, -math.inf, 5.2),
        ("kg.at_least(phi, 2.5)", 6.0, 2.5, math.inf),
    ],
)
def test_bounds_on_the_azimuth_stay_fixed_to_the_ground(tmp_path, bounds, wind, left, right):
    problem = lowered(tmp_path, {"kg.within(aside, -0.70, 0.70, penalty=5.0)": bounds})
    for turns in COUNTS:
        conditions = {"wind_azimuth": wind + TAU * turns, "vane": -TAU * turns}
        window = np.subtract(problem.window_at(conditions)[1], TAU * turns)
        assert window == pytest.approx([left, right])
        # A flight is judged by the same edges.
        edges = [c for c in stated_constraints(problem) if c.window_angle == "phi"]
        for phi in np.clip([left - 0.01, left + 0.01, right - 0.01, right + 0.01], -9, 9):
            point = problem.nominal | conditions | {"theta": 0.5, "phi": phi + TAU * turns}
            found = [c.along({k: np.array([x]) for k, x in point.items()}) for c in edges]
            assert all(low <= x <= high for x, low, high in found) == (left < phi < right)


def test_the_way_to_a_target_is_the_shorter_one(tmp_path):
    costs = "kg.cost(phi, 1.0, target=6.0), kg.cost(phi, 4 * edge, target=edge)"
    problem = lowered(tmp_path, costed(costs) | {"phi: 1.0": "phi: edge"})
    fixed, live = problem.guidance.costs[3:5]
    assert at_each_count(problem, fixed.expression, 0.1) - fixed.target == pytest.approx(TAU - 5.9)
    assert at_each_count(problem, live.expression, 0.1, 0.2) == pytest.approx(-0.7)


@pytest.mark.parametrize(
    ("changes", "message", "line"),
    [
        ({"cos(aside) / (1": "kg.exp(-phi**2) / (1"}, "the rate of theta", "theta: shortness"),
        ({"sin(aside))": "(phi - vane))"}, "the rate of phi", "phi: shortness"),
        (constrained("kg.at_least(theta - 0.1 * phi, 0.2)"), "on theta - 0.1 . phi", "0.1 * phi"),
        (constrained("kg.at_most(phi, 7.0)"), "the constraint on phi", "7.0"),
        (constrained("kg.at_most(r * phi, 60.0)"), "the constraint on r . phi", "r * phi"),
        (constrained("kg.at_least(theta, 0.1 * vane)"), "when vane is counted", "0.1 * vane"),
        (constrained("kg.at_most(sin(phi / 2), 0.5)"), "and phi with it", "phi / 2"),
        (constrained("kg.at_least(theta, 0.1, margin=vane**2)"), "the margin of theta", "vane**2"),
        (
            constrained("kg.at_least(theta - casadi.if_else((phi - 4.7)**2 < 1e-4, 1, 0), 0.0)"),
            "the constraint on theta",
            "if_else",
        ),
        (
            constrained("kg.at_least(theta - kg.table([-9, 4, 5, 9], [0, 0, 1, 0])(phi), 0.0)"),
            "spans at most a turn",
            "kg.table",
        ),
        (costed("kg.cost(phi * cos(theta), 1.0)"), "the cost on phi . cos", "kg.cost"),
        ({"horizon=30": "horizon=30, turn_weight=1 + vane**2"}, "turn_weight changes", "horizon"),
        ({"azimuth=wind_azimuth": "azimuth=wind_azimuth / 2"}, "part of a turn", "azimuth="),
        ({"size=0.2": "size=0.2 + 0.01 * vane"}, "the figure's size", "size="),
        ({"gain=1.0": "gain=1 + 0.01 * vane"}, "the steering's gain", "gain="),
        (
            {"speed=speed if model.has_inertia else airspeed": "speed=airspeed + phi"},
            "the steering's speed",
            "speed=",
        ),
        ({"min_force=min_force": "min_force=60 + vane"}, "station's min_force", "min_force="),
    ],
)
def test_what_is_not_periodic_is_refused_at_its_line(tmp_path, changes, message, line):
    with pytest.raises(kg.SpecError, match=message) as refusal:
        lowered(tmp_path, changes, "pumping")
    assert line in str(refusal.value).splitlines()[-1]


def test_a_signal_that_cannot_go_round_is_a_plain_number(tmp_path):
    narrow = {'"vane", 0.0,': '"vane", 0.0, (-1.0, 1.0),', "size=0.2": "size=0.2 + 0.1 * vane"}
    assert evaluated(lowered(tmp_path, narrow).wishes[2], {"vane": -1.0}) == pytest.approx(0.1)


@pytest.fixture
def unwrapped(monkeypatch):
    """Lowers a spec as a release did that took directions as they were counted."""

    def problem_of(spec):
        with monkeypatch.context() as patch:
            patch.setattr("kitegen.ir.directions.with_directions_wrapped", lambda x: x)
            return lower(run_spec(spec))

    return problem_of


@pytest.mark.parametrize("preset", NAMES)
def test_a_preset_needs_no_wrapping(unwrapped, preset):
    problem = unwrapped(preset_file(preset))
    assert with_directions_wrapped(problem) == problem


def test_numpy_evaluates_each_operation_as_casadi_does():
    x, y = ca.SX.sym("x"), ca.SX.sym("y")
    binary = [getattr(ca, name)(x, y) for name in ("atan2", "hypot", "fmin", "fmax", "copysign")]
    others = [x**y, x / y - x, -x * y + ca.sign(x), x < y, x <= y, x == y, x != y]
    logic = [ca.logic_and(x, y), ca.logic_or(x, y), ca.if_else(x < y, x, y)]
    known = {node.op for node in from_casadi([*binary, *others]).nodes}
    unary = [getattr(ca, name)(x) for name in LIBM_FUNCTIONS if name not in known]
    expressions = [*binary, *others, *logic, *unary, kg.table([0, 1, 2], [1, 3, 2])(x)]
    points = np.array([[0.3, 1.7, 0.0, -0.4], [0.3, -0.5, 2.0, 1.0]])
    expected = ca.Function("f", [ca.vertcat(x, y)], [ca.vertcat(*expressions)])(points).full()
    found = evaluated(from_casadi(expressions), {"x": points[0], "y": points[1]})
    np.testing.assert_allclose(found, expected, 1e-12)


@pytest.fixture(scope="module")
def skyline(tmp_path_factory):
    """A floor of 0.65 rad toward 4.7 rad, and a sector of the ground that ends just beside that."""
    folder = tmp_path_factory.mktemp("skyline")
    spec = written(folder, constrained(f"{FLOOR}, kg.at_most(phi, 5.2, penalty=5.0, name='road')"))
    kg.build(spec, folder / "build", backend="standalone")
    return folder / "build"


def flown(controller, steps, lowest_phi, wind=4.7, time=0.01):
    """Theta and phi of a kite that is the spec's model. The sensor reads from `lowest_phi` on."""
    p, theta, phi, gamma, track = controller.parameters, 0.8, wind, 0.0, []
    sent = deque([0.0] * round(p["delay"] / time))
    for _ in range(steps):
        out = controller.step(theta, (phi - lowest_phi) % TAU + lowest_phi, 90.0, heading=gamma)
        assert not out.status & FAULTS
        sent.append(out.steering)
        aside = phi - wind
        speed = p["alpha_L"] * math.cos(theta) * math.cos(aside) - p["alpha_G"] * math.cos(gamma)
        theta += time * (speed * math.cos(gamma) - p["alpha_W"] * math.sin(theta) * math.cos(aside))
        phi += time * (speed * math.sin(gamma) - p["alpha_W"] * math.sin(aside)) / math.cos(theta)
        gamma += time * (p["gain"] * sent.popleft() + p["sag"] * math.sin(gamma))
        track.append((theta, phi))
    return np.array(track)


def test_the_kite_keeps_a_skyline_whichever_way_round_the_wind_is_counted(skyline):
    controller, tracks = kg.load(skyline), []
    for turns, lowest_phi in ((0, 0.0), (-1, 0.0), (3, -PI), (None, 0.0)):
        controller.reset(**({} if turns is None else {"wind_azimuth": 4.7 + TAU * turns}))
        tracks.append(flown(controller, 3000, lowest_phi))
        assert 0.65 < tracks[-1][1500:, 0].min() < 0.7
        assert 5.0 < tracks[-1][1500:, 1].max() < 5.2
    assert np.abs(np.subtract(tracks[1:3], tracks[0])).max() < 1e-3

    reference = kg.load_reference(skyline)
    for each in (controller, reference):
        each.reset(wind_azimuth=4.7 - TAU)
    assert 0.68 <= reference.path.states[:, 0].min() < 0.7  # The floor, and its margin.
    assert flown(reference, 100, 0.0) == pytest.approx(flown(controller, 100, 0.0), abs=1e-6)


def test_a_simulated_flight_is_judged_by_the_skyline_where_the_kite_is(skyline):
    scenario = changed(load_scenario("steady"), {"duration": 40, "wind.direction": 4.7 - TAU})
    figures = Simulator(skyline).fly(scenario).figures
    hill = next(limit for limit in figures.limits if limit.name == "hill")
    assert figures.passed and hill.bound == pytest.approx(0.65) and hill.value > 0.65


def stored(folder, problem, like):
    """A folder whose manifest holds this problem."""
    manifest = read_manifest(like)
    folder.mkdir()
    (folder / "manifest.json").write_bytes(replace(manifest, problem=problem, files={}).encode())
    return folder


def test_an_earlier_build_is_wrapped_or_refused_when_it_is_built_again(
    tmp_path, skyline, unwrapped
):
    def again(name, spec):
        folder = stored(tmp_path / name, unwrapped(spec), skyline)
        return compiler.prepare(folder, *[None] * 6).problem

    assert again("hill", skyline.with_name("spec.py")) == read_manifest(skyline).problem
    slope = written(tmp_path, constrained("kg.at_least(theta - 0.1 * phi, 0.2)"))
    with pytest.raises(kg.InputError, match="from its spec, since constraint 1 changes when wind"):
        again("slope", slope)
