"""kg.OptimalPath: what the search finds, and what it says when there is nothing to find."""

import math

import numpy as np
import pytest
from path_support import (
    FLOOR,
    STRONGEST,
    also,
    controls_of,
    line_of,
    spec_of,
    towing_force,
    worst_miss,
)

import kitegen as kg
from kitegen.paths import ipopt, optimal
from kitegen.report.path_courses import courses_of
from kitegen.spec import load_problem

pytestmark = pytest.mark.filterwarnings("error::kitegen.errors.KitegenWarning")


def with_state(rate, arguments=""):
    return {
        "glide = ": f'x = model.state("x"{arguments})\nglide = ',
        "wind: 0,": f"wind: 0,\nx: {rate},",
    }


@pytest.fixture
def search(tmp_path):
    return lambda *spec, **options: load_problem(spec_of(tmp_path, *spec, **options))


def test_with_no_reserve_or_margin_it_is_the_best_known_flight(search):
    problem = search("kg.OptimalPath(maximize=force, reserve=0, margin=0)")
    (path,) = problem.paths
    assert path.objective == pytest.approx(367.4e3, rel=1e-3)
    assert path.period == pytest.approx(19.0, abs=0.2)
    assert towing_force(problem).mean() == pytest.approx(path.objective, rel=5e-4)
    assert 400 * math.sin(np.min(path.states, axis=0)[0]) == pytest.approx(100, abs=0.1)
    assert path.turns == 0
    assert worst_miss(problem).max() < 2e-5


def test_it_keeps_the_reserve_of_an_actuator_that_lags(search):
    steering = {"rate_limit=20.0": "rate_limit=3.0, lag=0.5, trim=1.0"}
    problem = search("kg.OptimalPath(maximize=force, reserve=0.3, margin=0.02)", steering)
    (path,), positions = problem.paths, controls_of(problem)[:, 0]
    sent = (positions[1:] + positions[:-1]) / 2 + 0.5 * np.diff(positions) / path.durations
    assert np.abs(sent).max() == pytest.approx(7.0, abs=1e-3)
    assert np.abs(np.diff(sent) / path.durations[0]).max() == pytest.approx(2.1, abs=1e-3)
    assert np.min(path.states, axis=0)[0] == pytest.approx(math.asin(0.25) + 0.02, abs=5e-4)
    assert worst_miss(problem).max() < 2e-5


def test_under_a_limit_on_the_force_it_finds_the_arch_and_stays_off_the_ground(search):
    problem = search(STRONGEST, {FLOOR: "kg.at_most(force, 200e3)", ", rate_limit=20.0": ""})
    assert 195e3 < towing_force(problem).max() <= 200e3
    assert problem.paths[0].objective > 158e3  # The best plain eight gives 140 kN.
    assert np.min(problem.paths[0].states, axis=0)[0] == pytest.approx(optimal.LOWEST, abs=2e-3)


def test_it_goes_round_a_disc_in_a_wind_from_elsewhere(search):
    disc = also("kg.at_least((theta - 0.38) ** 2 + aside**2, 0.15**2)")
    problem = search(STRONGEST, disc | {'"wind_azimuth", 0.0': '"wind_azimuth", 2.8'})
    theta, phi = np.transpose(problem.paths[0].states)[:2]
    assert np.hypot(theta - 0.38, phi - 2.8).min() == pytest.approx(0.152, abs=1e-3)
    assert problem.paths[0].objective > 330e3


def test_a_single_loop_turns_the_way_that_is_asked(search):
    problem = search("kg.OptimalPath(maximize=force, turns=-1)")
    (path,) = problem.paths
    assert path.turns == -1
    assert path.headings[-1] - path.headings[0] == pytest.approx(-math.tau, abs=0.2)
    assert worst_miss(problem).max() < 2e-5


def test_with_the_built_in_turn_law_it_dives_in_its_turns_if_asked(search):
    problem = search('kg.OptimalPath(maximize=airspeed**2, loops="down")', kite="autopilot")
    (path,) = problem.paths
    theta, phi = np.transpose(path.states)
    assert all(
        np.gradient(np.r_[theta, theta])[len(phi) + side] < 0
        for side in (phi.argmin(), phi.argmax())
    )
    assert theta.min() == pytest.approx(0.17 + 0.08, abs=1e-3)  # The window's floor and its margin.
    assert worst_miss(problem).max() < 1e-4


def test_the_least_pull_is_still_a_figure_that_moves(search):
    (path,) = search("kg.OptimalPath(minimize=force)").paths
    theta, phi = np.transpose(path.states)[:2]
    speeds = np.hypot(np.diff(theta), np.diff(phi) * np.cos(theta[1:])) / path.durations[0]
    assert 0 < path.objective < 20e3
    assert speeds.min() > 0.012


def test_an_estimate_is_not_the_search_s_to_choose(search):
    gust = with_state("-x / 4", ", 0.5, noise=0.1")
    (path,) = search("kg.OptimalPath(maximize=force * (1 + x))", gust).paths
    assert {state[2:] for state in path.states} == {(10.0, 0.5)}
    assert path.objective == pytest.approx(1.5 * 366.4e3, rel=1e-3)


def test_a_stiff_state_follows_its_steady_value(search):
    problem = search("kg.OptimalPath(maximize=x)", with_state("(force - x) / 1e-4"))
    assert np.array(problem.paths[0].states)[:, 3] == pytest.approx(towing_force(problem), rel=1e-3)
    assert problem.paths[0].objective == pytest.approx(366.4e3, rel=1e-3)


@pytest.mark.slow
def test_a_pumping_cycle_reels_out_in_figures_and_back_depowered(search):
    path = 'kg.OptimalPath(maximize=force * reel, reserve={"depower": 0})'
    problem = search(path, kite="three_inputs")
    (path,) = problem.paths
    courses = courses_of(problem, path)
    for course in courses:
        assert course.lower is None or course.values.min() >= course.lower - 1e-4, course.name
        assert course.upper is None or course.values.max() <= course.upper + 1e-2, course.name
    named = {course.name: course.values for course in courses if course.kind != "rate"}
    reel, depower = named["reel_speed"], named["depower"]
    assert np.mean(named["force"] * reel) == pytest.approx(path.objective, rel=2e-3)
    assert path.objective > 5900
    assert np.count_nonzero(np.diff(np.sign(np.r_[reel, reel[0]]))) == 2
    assert np.count_nonzero(np.diff(np.sign(named["phi"][reel > 0]))) >= 4
    assert np.abs(reel).max() <= 0.8 * 6 + 1e-6
    assert depower.max() == pytest.approx(1, abs=1e-3)
    assert np.ptp(named["line"]) > 80
    assert worst_miss(problem)[:2].max() < 1e-4


def test_a_search_that_stops_early_gives_a_flight_and_a_warning(search, monkeypatch):
    monkeypatch.setattr(optimal, "_FIGURE_ITERATIONS", 13)
    monkeypatch.setattr(optimal, "_STARTS", 1)
    monkeypatch.setitem(ipopt._OPTIONS, "ipopt.tol", 1e-15)
    with pytest.warns(kg.KitegenWarning, match="may not be the best"):
        problem = search(STRONGEST)
    assert worst_miss(problem).max() < 1e-4
    assert not problem.paths[0].origin


def test_a_state_that_cannot_repeat_is_named(search, monkeypatch):
    monkeypatch.setattr(optimal, "_FIGURE_ITERATIONS", 25)  # Only to give up sooner.
    with pytest.raises(kg.SpecError, match="no periodic flight: x does not come back"):
        search(STRONGEST, with_state("force"))


PATH = "kg.OptimalPath("
NO_LINE = {'kg.within(r, 150.0, 260.0, name="line"),': ""}
# The path, the changes, the kite, what the message must say, and text on the line that it names.
FAILURES = [
    (STRONGEST, also("kg.at_least(force, 5e5)"), "towing", "on force .* with .*'height'", PATH),
    (STRONGEST, also("kg.within(aside, -0.1, 0.1)"), "towing", "on aside .*the travel", PATH),
    (STRONGEST, {"6.0, bounds=(2.0": "0.1, bounds=(0.0"}, "towing", "nowhere in the sky", PATH),
    (STRONGEST, with_state("kg.log(-theta) - x"), "towing", "rate of x is not a finite", "kg.log"),
    (STRONGEST, also("kg.at_most(sqrt(theta - 3), 1)"), "towing", "number at theta = ", "- 3"),
    (STRONGEST, {"theta: 1.0": "sqrt(-theta): 1.0"}, "towing", "not finite along", "-theta"),
    (f"{PATH}\nmaximize=kg.log(-force))", {}, "towing", "objective is not a finite", "maximize"),
    (f"{PATH}maximize=wind)", {}, "towing", "nothing that the flight can change", PATH),
    (f"{PATH}maximize=force, figures=3)", {}, "towing", "an input has to reel the line", PATH),
    (f"{PATH}maximize=force * reel)", NO_LINE, "three_inputs", "shortest and the longest", PATH),
    (f"{PATH})", {}, "towing", "either maximize or minimize", PATH),
    (f"{PATH}maximize=force, minimize=force)", {}, "towing", "either maximize or minimize", PATH),
    (f"{PATH}maximize='force')", {}, "towing", "not a scalar expression", PATH),
    (f"{PATH}maximize=kg.Model().heading())", {}, "towing", "unknown symbol 'gamma'", PATH),
    (f"{PATH}maximize=force,\nreserve=1)", {}, "towing", "reserve must be at most 0.9", "reserve="),
    (f"{PATH}maximize=force, reserve={{'steer': 0}})", {}, "towing", "mean 'steering'", PATH),
    (f"{PATH}maximize=force, loops='left')", {}, "towing", "'up' or 'down'", PATH),
    (f"{PATH}maximize=force, turns=2)", {}, "towing", "turns must be 0, 1 or -1", PATH),
    (f"{PATH}maximize=speed)", {'plans="steering",': ""}, "autopilot", "needs kg.Guidance", PATH),
]  # fmt: skip


@pytest.mark.parametrize(
    ("path", "changes", "kite", "message", "text"), FAILURES, ids=[f[3] for f in FAILURES]
)
def test_a_failure_says_why_at_its_line(tmp_path, path, changes, kite, message, text):
    spec = spec_of(tmp_path, path, changes, kite)
    with pytest.raises(kg.SpecError, match=f"line {line_of(spec, text)}: .*{message}"):
        load_problem(spec)
