"""Paths for several orders and levels, held inputs, a path's own constraints, and a hang."""

import math

import msgspec
import numpy as np
import pytest
from path_support import line_of, spec_of, towing_force

import kitegen as kg
from kitegen.ir.problem import Problem
from kitegen.sim.optimum import force_along
from kitegen.spec import load_figure, load_problem

pytestmark = pytest.mark.filterwarnings("error::kitegen.errors.KitegenWarning")

# In 0.3 of its wind the kite cannot pull 100 kN.
ORDERS = """{
"figure": kg.OptimalPath(
    maximize=force, vary=wind, factors=(1.2, 0.3, 0.8, 1), constraints=[kg.at_least(force, 1e5)]
),
"park": kg.OptimalPath(minimize=force),
}"""
REELING = {
    "glide = ": 'reel = model.input("reel_speed", (-8, 8), rate=2.0)\nglide = ',
    "along = wind * cos(theta) * cos(aside)": "along = wind * cos(theta) * cos(aside) - reel",
    "wind: 0,": "wind: 0,\nr: reel,",
    "constraints=[kg.at_least(r *": "constraints=[kg.within(r, 350, 450), kg.at_least(r *",
}


def no_search(_):
    raise AssertionError("it searches")


@pytest.fixture(scope="module")
def towing(tmp_path_factory):
    spec = spec_of(tmp_path_factory.mktemp("orders"), ORDERS)
    return spec, load_problem(spec)


def test_each_order_has_its_nominal_path_first_and_then_the_others_ascending(towing):
    problem = towing[1]
    found = [(path.order, path.level) for path in problem.paths]
    assert found == [("figure", 10), ("figure", 8), ("figure", 12), ("park", None)]
    assert problem.path_level == "wind"
    assert msgspec.json.decode(msgspec.json.encode(problem), type=Problem) == problem


def test_each_path_is_the_best_for_its_own_wind(towing):
    for path in towing[1].paths[:3]:
        assert {state[2] for state in path.states} == {path.level}
        assert path.objective == pytest.approx(366e3 * (path.level / 10) ** 2, rel=5e-3)


def test_a_level_without_a_path_is_noted_and_not_searched_again(towing):
    spec, problem = towing
    (note,) = problem.paths[0].notes
    assert note.startswith("At wind = 3, there is no path")
    assert f"force (line {line_of(spec, '1e5')})" in note
    assert load_problem(spec, no_search, problem.paths) == problem


def test_a_change_to_one_order_leaves_the_others_unsearched(towing, tmp_path):
    spec = spec_of(tmp_path, ORDERS.replace("minimize=force", "maximize=theta"))
    *figures, park = load_problem(spec, no_search, towing[1].paths).paths  # A hang needs no IPOPT.
    assert tuple(figures) == towing[1].paths[:3]
    assert park.objective == pytest.approx(math.atan(6))


def test_a_parked_kite_hangs_downwind_where_its_glide_ratio_says(towing):
    park = towing[1].paths[-1]
    assert (park.hangs, park.period) == (True, 1)
    assert (*park.states[0][:2], *park.headings, *park.steerings) == pytest.approx(
        (math.atan(6), 0, 0, 0), abs=1e-5
    )


def test_a_kite_that_may_not_hang_parks_on_a_pattern(tmp_path):
    taut = "kg.OptimalPath(maximize=theta, constraints=[kg.at_least(force, 5e4)])"
    spec = spec_of(tmp_path, f'{{"park": {taut}, "figure": kg.OptimalPath(maximize=force)}}')
    problem = load_problem(spec)
    assert not problem.paths[0].hangs
    assert towing_force(problem).min() == pytest.approx(5e4, rel=0.02)
    assert [path.order for path in load_figure(spec).paths] == ["figure"]


def test_a_kite_hangs_only_where_it_would_stay_aloft_in_a_lull(tmp_path):
    """This kite's weight outgrows its lift below 5.5 m/s."""
    heavy = {"* cos(aside)) / r,": "* cos(aside) - 180 / wind * cos(theta)) / r,"}
    park = "kg.OptimalPath(maximize=theta, vary=wind, factors=(0.75, 1))"
    spec = spec_of(tmp_path, f'{{"park": {park}, "figure": {park}}}', heavy)
    hangs = {(path.order, path.level): path.hangs for path in load_problem(spec).paths}
    assert [place for place in hangs if hangs[place]] == [("park", 10)]
    assert ("park", 7.5) in hangs


def test_a_reserve_may_differ_for_the_travel_and_the_speed(tmp_path):
    best = "kg.OptimalPath(maximize=force, reserve=(0.6, 0.9), vary=wind, factors=[1])"
    (path,) = load_problem(spec_of(tmp_path, best)).paths
    assert np.abs(path.steerings).max() <= 0.4 * 10 + 1e-6
    assert np.abs(np.diff(path.steerings)).max() / path.durations[0] == pytest.approx(2, rel=1e-3)


def test_a_held_reel_gives_a_figure_on_the_shortest_line(tmp_path):
    held = "kg.OptimalPath(maximize=force, hold=[reel], vary=wind, factors=[1])"
    (path,) = load_problem(spec_of(tmp_path, held, REELING)).paths
    assert path.held == (0,) and set(path.inputs) == {(0,)}
    assert np.array(path.states)[:, -1] == pytest.approx(350, abs=1)
    assert 350 * math.sin(min(state[0] for state in path.states)) == pytest.approx(100.5, abs=1)


@pytest.mark.slow
def test_the_presets_cycles_keep_clear_of_the_limits_and_have_one_form(built):
    problem = kg.load_reference(built("optimal")).problem
    assert problem.guidance.heading_limit < math.pi
    assert sum(len(path.durations) for path in problem.paths) <= 1600
    cycles = sorted((x for x in problem.paths if x.order == "pump"), key=lambda x: x.level)
    assert len(cycles) == 6 and np.all(np.diff([0, *(x.objective for x in cycles)]) > 0)
    eights = [np.count_nonzero(np.diff(np.sign([*x.headings, x.headings[0]]))) / 2 for x in cycles]
    assert eights[2] >= 2 and np.abs(np.diff(eights)).max() <= 1
    assert all(np.array(x.states)[:, 1].mean() > 0 for x in cycles)  # They retract on one side.
    for path in problem.paths:
        force, states = force_along(problem, path), np.array(path.states)
        line = states[:, problem.line_state]
        assert force.max() <= 0.73 * problem.defaults["max_force"]
        assert force.min() >= 0.99 * problem.defaults["min_force"]
        assert np.min(line * np.sin(states[:, 0])) > problem.defaults["min_height"]
        assert (np.ptp(line) > 0) == (path.order == "pump")


BEST = "kg.OptimalPath(maximize=force"
# The path, what the message must say, and text on the line that it names.
FAILURES = [
    (f'{{"pump": {BEST})}}', 'one for the order "figure"', "path=path"),
    (f'{{"figur": {BEST})}}', "mean 'figure'", BEST),
    ('{"figure": kg.FigureEight(0.5)}', "kg.OptimalPath for each order", "FigureEight"),
    (f"{BEST}, vary=wind)", "vary and factors go together", BEST),
    (f"{BEST}, vary=2 * wind, factors=[1])", "one estimated state, parameter or signal", BEST),
    (f"{BEST}, vary=wind_azimuth, factors=[1])", "that is no direction", BEST),
    (f"{BEST}, vary=wind, factors=[1, 1])", "1 to 16 different numbers", BEST),
    (f"{BEST}, vary=wind, factors=[0])", "a factor must be positive", BEST),
    (f"{BEST}, vary=wind, factors=1)", "a list of numbers", BEST),
    (f"{BEST}, hold=[wind])", "hold takes inputs", BEST),
    (f"{BEST}, constraints=[force])", "kg.within", BEST),
    (f"{BEST}, constraints=[\nkg.at_most(sqrt(theta - 3), 1)])", "not a finite number", "- 3"),
    (
        f'{{"figure": {BEST}, vary=wind, factors=[1]),\n"park": {BEST}, vary=r, factors=[1])}}',
        "the first varies wind",
        "vary=r",
    ),
    (
        f'{{"park": {BEST}),\n"figure": kg.OptimalPath(maximize=wind, vary=wind, factors=[1, 2])}}',
        "nothing that the flight can change",
        "maximize=wind",
    ),
]


@pytest.mark.parametrize(("path", "message", "text"), FAILURES, ids=[f[1] for f in FAILURES])
def test_a_failure_says_why_at_its_line(tmp_path, path, message, text):
    spec = spec_of(tmp_path, path)
    with pytest.raises(kg.SpecError, match=f"line {line_of(spec, text)}: .*{message}"):
        load_problem(spec)


def test_a_state_that_the_flight_changes_cannot_be_varied(tmp_path):
    spec = spec_of(
        tmp_path, f"{BEST}, vary=wind, factors=[1])", {"wind: 0,": "wind: theta - wind,"}
    )
    with pytest.raises(kg.SpecError, match="the flight changes wind"):
        load_problem(spec)
