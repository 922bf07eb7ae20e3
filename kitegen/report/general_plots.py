"""The plots of what a general spec adds: its further inputs, its estimates and its measurements."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kitegen.ir.problem import UNBOUNDED
from kitegen.report.rows import draw_readings, rows
from kitegen.report.style import BLUE, GREEN, GREY, RED, SKY, legend, trace
from kitegen.sim.flight import Flight
from kitegen.sim.limits import near
from kitegen.sim.usage import hard_limits

_HEIGHT = 1.5  # inches of each row


def inputs(flight: Flight) -> Figure:
    planned = flight.problem.inputs
    figure, made = _rows(flight, [(u.name, u.unit) for u in planned])
    for axes, each in zip(made, planned, strict=True):
        trace(axes, flight.time, flight.inputs[each.name], color=GREEN, lw=0.6, label="command")
        trace(axes, flight.time, flight.felt_inputs[each.name], color=BLUE, lw=0.9, label="plant")
        for bound, label in zip(hard_limits(flight, each), ("bounds", ""), strict=False):
            if np.abs(bound).max() < UNBOUNDED:
                trace(axes, flight.time, bound, color=RED, lw=0.9, label=label)
    legend(made[0])
    return figure


def states(flight: Flight) -> Figure:
    further = [state for state in flight.problem.states if state.name in flight.states]
    figure, made = _rows(flight, [(state.name, state.unit) for state in further])
    for axes, state in zip(made, further, strict=True):
        estimate, true = flight.states[state.name], flight.true_states.get(state.name)
        if true is not None:
            is_direction = state.name == flight.problem.figure.azimuth_state
            true = near(true, estimate) if is_direction else true
            trace(axes, flight.time, true, color=GREY, lw=1.6, label="kite")
        label = "estimate" if true is not None else "estimate; the plant does not know this state"
        trace(axes, flight.time, estimate, color=BLUE, lw=0.8, label=label)
        legend(axes)
    return figure


def measurements(flight: Flight) -> Figure:
    fed = [each for each in flight.problem.measurements if each.name in flight.measurements]
    figure, made = _rows(flight, [(each.name, each.sensor.unit) for each in fed])
    for axes, each in zip(made, fed, strict=True):
        draw_readings(axes, flight.time, flight.measurements[each.name], color=SKY, label="as read")
        true = flight.true_measurements[each.name]
        label = "plant" if each.name in flight.from_plant else "the spec's expression"
        trace(axes, flight.time, true, color=BLUE, lw=0.8, label=label)
        legend(axes)
    return figure


def _rows(flight: Flight, named: list[tuple[str, str]]) -> tuple[Figure, list[Axes]]:
    figure, made = rows(flight, *(", ".join(filter(None, x)) for x in named), height=_HEIGHT)
    for axes in made:
        axes.yaxis.label.set_parse_math(False)  # A unit is the user's text.
    return figure, made
