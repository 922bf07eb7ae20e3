"""Test vectors for parking and pumping. One stands for a stretch: see kg_probe_modes.h."""

import math
from collections.abc import Iterator

import numpy as np

from kitegen.contract.constants.kinematic import DIRECTION_SEARCH_PERIOD
from kitegen.contract.modes import MODES, FlightMode
from kitegen.contract.status import Status
from kitegen.reference.choice import Reference
from kitegen.reference.common.conditions import Conditions
from kitegen.reference.common.mode import Mode, Situation, mode_after
from kitegen.reference.steering.controller import SteeringReference
from kitegen.reference.steering.estimation.estimator import Estimator
from kitegen.reference.steering.kinematic.heading_sensor import HeadingSensor
from kitegen.reference.steering.kinematic.pumping import Pumping, PumpingSample
from kitegen.reference.steering.kinematic.wind_direction_search import WindDirectionSearch
from kitegen.reference.steering.model import SteeringModel
from kitegen.reference.steering.modes.orders import Orders
from kitegen.reference.steering.paths.path import Figure
from kitegen.verify.probe import Block, Vector

_ORDER_STRETCHES, _WINCH_STRETCHES = 72, 150
_LONGEST_STRETCH = 1200  # samples
_WINCH_MODES = (Mode.FIGURE, Mode.RETRACTING, Mode.DIVING, Mode.PARKING, Mode.RECOVERING)


def mode_vectors(reference: Reference) -> Iterator[Vector]:
    """For a reference that has not flown yet."""
    accepted = [order.number for order in reference.problem.orders]
    yield from (
        Vector(
            Block.SET_MODE,
            [number],
            [("modes", [Status.BAD_PARAMETERS * (number not in accepted)])],
        )
        for number in range(-1, len(MODES) + 1)
    )
    if isinstance(reference, SteeringReference):
        random = np.random.default_rng(1414)
        yield from _order_vectors(reference.model, reference.figure, random)
        yield from _direction_search_vectors(reference.problem.sample_time)
        if reference.problem.pumping:
            yield from _winch_vectors(reference.model, random)


def _order_vectors(
    model: SteeringModel, figure: Figure, random: np.random.Generator
) -> Iterator[Vector]:
    problem = model.problem
    for number in range(_ORDER_STRETCHES):
        if is_fresh := number % 12 == 0:
            estimator = Estimator(model, problem.defaults, adapts=True)
            orders, mode = Orders(model, estimator), Mode.STARTING
            heading_sensor = HeadingSensor(problem.sample_time)
        is_long = number % 12 == 6  # For alarms to last, and for the pause after sinking to run.
        samples = min(problem.samples(9 if is_long else random.uniform(0.02, 1)), _LONGEST_STRETCH)
        orders.order = FlightMode.PARK if random.random() < 0.55 else FlightMode.FIGURE
        lasting = Status.GROUND_AHEAD if random.random() < (0.6 if is_long else 0.2) else Status.OK
        fresh = lasting if random.random() < 0.5 else Status.OK
        is_lost, is_reeling_in, had_angles = (random.random(3) < (0.1, 0.25, 0.7)).tolist()
        theta = random.choice([random.uniform(0.3, 1.3), random.uniform(1, 1.25)])
        phi, heading = figure.centre[1] + random.uniform(-0.5, 0.5), random.uniform(-2.2, 2.2)
        ratio, reel_speed = random.uniform(0.3, 1.6), random.uniform(0, 1)
        sensor = heading + random.choice([0.1, 2.0])  # It stands for the committed heading too.
        given = [is_fresh, samples, orders.order.number, lasting, fresh, is_lost, is_reeling_in]
        given += [reel_speed, theta, phi, heading, ratio, sensor, had_angles]

        now = Situation(
            True, is_lost, False, False, must_retract=is_reeling_in, committed_heading=sensor
        )
        estimator.motion[[0, 1, -1]], estimator.settled_ratio = (theta, phi, heading), ratio
        if not estimator.is_aloft:
            orders.wind.update(estimator, figure, reel_speed, is_fresh)
        counts = [0] * (len(MODES) + 3)
        for _ in range(samples):
            orders.alarms.note(lasting, fresh, heading)
            last, mode = mode, mode_after(mode, orders.assess(mode, figure, now))
            orders.enter(last, mode, figure)
            counts[mode.shown.number] += 1
            found = [orders.parking.is_possible, orders.alarms.has_turned_up, estimator.is_parked]
            for index, is_found in enumerate(
                [*found, heading_sensor.is_used(estimator, sensor, had_angles)]
            ):
                counts[index - 4] += is_found
        final = [*estimator.disturbance.numbers, orders.wind.speed, orders.heading(mode, phi)]
        yield Vector(Block.ORDERS, given, [("parking", [*counts, *final])])


def _direction_search_vectors(sample_time: float) -> Iterator[Vector]:
    """The kite hangs higher on one side, by `slope`. The second meets the fastest turn."""
    theta = 1.2
    for periods, slope in ((2.2, 0.05), (1.6, -0.4)):
        search, turned, samples = (
            WindDirectionSearch(sample_time),
            0.0,
            int(periods * DIRECTION_SEARCH_PERIOD / sample_time),
        )
        for _ in range(samples):
            aside = search.side / 4
            turned += search.step(theta + slope * aside, aside)
        yield Vector(Block.VANE, [samples, theta, slope], [("parking", [turned, search.side])])


def _winch_vectors(model: SteeringModel, random: np.random.Generator) -> Iterator[Vector]:
    """Each run begins with halves of figures in plain traction, so that the probing counts."""
    problem = model.problem
    station = model.station(Conditions(problem.defaults, problem.line_length))
    ends, forces = (
        (station.shortest_line, station.longest_line),
        (station.min_force, station.max_force),
    )
    for number in range(_WINCH_STRETCHES):
        if is_fresh := number % 50 == 0:
            pumping, wind = Pumping(problem.sample_time), random.uniform(4, 12)
        samples = min(problem.samples(random.uniform(0.2, 1.2)), _LONGEST_STRETCH)
        mode, is_ordered, has_force, ease = Mode.FIGURE, True, True, 1.0
        length, force = sum(ends) / 2, math.sqrt(math.prod(forces)) * random.uniform(1, 1.2)
        if number % 50 >= 12 or number == 100:
            mode = _WINCH_MODES[random.choice(5, p=[0.35, 0.3, 0.15, 0.1, 0.1])]
            is_ordered, has_force = (random.random(2) < (0.8, 0.93)).tolist()
            ease = min(random.uniform(0, 3), 1)
            length = random.choice([0.8 * ends[0], *ends, length]) + random.uniform(-3, 3)
            force = random.choice([0, *forces, *forces, force]) * random.uniform(0.6, 1.8)
        elevation, effort = 0.9 + number * 0.29 % 0.7, number * 0.37 % 0.8
        phase, period = 0.25 + 0.5 * (number % 2), random.uniform(8, 16)
        for _ in range(samples):
            winch = pumping.winch
            felt = force * (1 - winch.reel_speed / (4 * wind)) ** 2 / (1 + winch.depower)
            known = (length, wind, ease, phase, period, elevation, effort)
            pumping.step(
                station, PumpingSample(mode, is_ordered, felt if has_force else None, *known)
            )
        given = [
            is_fresh,
            samples,
            mode,
            is_ordered,
            has_force,
            wind,
            ease,
            phase,
            period,
            elevation,
            effort,
        ]
        expected = [winch.reel_speed, winch.depower, pumping.must_retract]
        yield Vector(Block.WINCH, [*given, length, force], [("winch", expected)])
