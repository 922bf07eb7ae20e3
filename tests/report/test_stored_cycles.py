"""Flights and campaigns beside the cycles that their controller has stored."""

import dataclasses

import numpy as np
import pytest

from kitegen.folder.manifest import read_manifest
from kitegen.report.cycle_plot import against_cycle
from kitegen.report.power_curve import power_plot
from kitegen.sim import optimum
from kitegen.sim.cycles import stored_cycles, stored_stroke
from kitegen.sim.loader import changed
from kitegen.sim.power import power_curve
from kitegen.sim.scenario import Scenario
from kitegen.sim.simulator import Simulator
from kitegen.sim.twin import with_kite_of

from support import kitegen, kitegen_json

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def flight(built):
    """The spec's own kite, in its nominal wind."""
    simulator = Simulator(built("optimal"))
    scenario = with_kite_of(simulator.problem, Scenario())
    return simulator.fly(changed(scenario, {"duration": 360, "wind.turbulence": 0}))


def test_optimize_shows_every_path_of_a_build(built, tmp_path):
    folder = built("optimal")
    stored, found = read_manifest(folder).problem.paths, kitegen_json("optimize", folder)
    assert found["varied"] == "wind"
    assert [(x["order"], x["level"]) for x in found["paths"]] == [
        (x.order, x.level) for x in stored
    ]
    text = kitegen("optimize", folder, "--plot", tmp_path / "paths.svg").stdout
    assert text.count("hangs") == sum(path.hangs for path in stored) > 0
    assert "park" in (tmp_path / "paths.svg").read_text()


def test_a_stored_cycles_power_is_its_objective_and_each_passes_the_common_stroke(flight):
    problem = flight.problem
    low, high = stored_stroke(problem)
    for path in stored_cycles(problem):
        assert optimum.power_of(problem, path) == pytest.approx(path.objective, rel=0.02)
        lengths = np.array(path.states)[:, problem.line_state]
        assert lengths.min() <= low < high <= lengths.max()


def test_the_specs_own_kite_makes_about_the_optimums_power(flight):
    figures = flight.figures
    assert figures.optimal_power == pytest.approx(flight.problem.paths[0].objective, rel=0.1)
    assert figures.mean_power == pytest.approx(figures.optimal_power, rel=0.1)
    assert power_curve([figures])[0].optimal_power == figures.optimal_power
    drawn = power_plot([figures], flight.scenario, "").axes[0].lines[0]
    assert drawn.get_ydata() == pytest.approx([figures.optimal_power / 1e3])


def test_the_optimum_follows_the_estimated_wind_but_not_beyond_the_stored_cycles(flight):
    def optimum_at(wind):
        states = flight.states | {"wind": np.full(len(flight.time), wind)}
        return optimum.optimal_power(dataclasses.replace(flight, states=states))

    strongest = max(stored_cycles(flight.problem), key=lambda path: path.level)
    assert optimum_at(strongest.level) == pytest.approx(strongest.objective, rel=0.02)
    assert optimum_at(1.2 * strongest.level) is None


def test_the_report_lays_the_last_cycle_over_the_stored_one(flight):
    stored, flown = against_cycle(flight).axes[1].lines
    assert flown.get_xdata()[-1] == pytest.approx(stored.get_xdata()[-1], rel=0.1)
    wanted = np.interp(flown.get_xdata(), *stored.get_data())
    assert np.abs(flown.get_ydata() - wanted).max() < 0.2 * np.ptp(wanted)
