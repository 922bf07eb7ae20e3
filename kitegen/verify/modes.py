"""Test vectors for parking and pumping. One stands for a stretch: see kg_probe_modes.h."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kitegen.contract.constants.kinematic import DIRECTION_SEARCH_PERIOD
from kitegen.contract.modes import MODES, FlightMode
from kitegen.contract.status import Status
from kitegen.reference.choice import Reference
from kitegen.reference.common.mode import Mode, Situation, mode_after
from kitegen.reference.steering.controller import SteeringReference
from kitegen.reference.steering.estimation.estimator import Estimator
from kitegen.reference.steering.kinematic.heading_sensor import HeadingSensor
from kitegen.reference.steering.kinematic.wind_direction_search import WindDirectionSearch
from kitegen.reference.steering.model import SteeringModel
from kitegen.reference.steering.modes.orders import Orders
from kitegen.reference.steering.modes.own_orders import OwnOrders
from kitegen.reference.steering.paths.stored import AnyPath
from kitegen.verify.path_choice import choice_vectors
from kitegen.verify.probe import Block, Vector
from kitegen.verify.station import StationVectors

_ORDER_STRETCHES, _BRIEF_STRETCHES = 72, 160
_LONGEST_STRETCH = 1200  # samples
_ALOFT = (Mode.PARKING, Mode.RETRACTING, Mode.DIVING)


def mode_vectors(reference: Reference, is_single: bool) -> Iterator[Vector]:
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
        if not reference.problem.has_own_turn_law:
            yield from _direction_search_vectors(reference.problem.sample_time)
        if reference.choice:
            yield from choice_vectors(reference.model)
        if reference.problem.pumping:
            yield from StationVectors(reference.model, is_single)


def _order_vectors(
    model: SteeringModel, figure: AnyPath, random: np.random.Generator
) -> Iterator[Vector]:
    problem = model.problem
    for number in range(_ORDER_STRETCHES + _BRIEF_STRETCHES):
        # Brief runs start in light winds, on both sides of each threshold for parking.
        is_brief = number >= _ORDER_STRETCHES
        if is_fresh := number % (4 if is_brief else 12) == 0:
            estimator = Estimator(model, problem.defaults, adapts=True)
            orders: Orders | OwnOrders = (
                OwnOrders(problem, estimator)
                if problem.has_own_turn_law
                else Orders(model, estimator)
            )
            mode = Mode.STARTING
            heading_sensor = HeadingSensor(problem.sample_time)
        is_long = number % 12 == 6  # For alarms to last, and for the pause after sinking to run.
        samples = min(problem.samples(9 if is_long else random.uniform(0.02, 1)), _LONGEST_STRETCH)
        samples = 4 if is_brief else samples
        orders.order = (
            FlightMode.PARK if random.random() < (0.85 if is_brief else 0.55) else FlightMode.FIGURE
        )
        lasting = Status.GROUND_AHEAD if random.random() < (0.6 if is_long else 0.2) else Status.OK
        fresh = lasting if random.random() < 0.5 else Status.OK
        is_lost, is_reeling_in, had_angles = (random.random(3) < (0.1, 0.25, 0.7)).tolist()
        theta = random.choice([random.uniform(0.3, 1.3), random.uniform(1, 1.25)])
        phi, heading = figure.centre[1] + random.uniform(-0.5, 0.5), random.uniform(-2.2, 2.2)
        ratio, reel_speed = random.uniform(0.3, 1.6), random.uniform(0, 1)
        if is_brief:
            theta, heading, reel_speed = random.uniform(0.9, 1.3), heading / 2, reel_speed / 4
            ratio = random.uniform(0.25, 1.2) if is_fresh else math.sin(theta) + ratio / 4 - 0.2
        sensor = heading + random.choice(
            [0.1, -0.6, 2.0, -2.8]
        )  # It stands for the committed heading too.
        given = [is_fresh, samples, orders.order.number, lasting, fresh, is_lost, is_reeling_in]
        given += [reel_speed, theta, phi, heading, ratio, sensor, had_angles]
        given.append(must_park := number % 7 == 3)

        now = Situation(
            True,
            is_lost,
            False,
            False,
            wants_parking=must_park,
            must_retract=is_reeling_in,
            committed_heading=sensor,
        )
        estimator.motion[[0, 1, -1]], estimator.settled_ratio = (theta, phi, heading), ratio
        if isinstance(orders, Orders) and not estimator.is_aloft:
            orders.wind.update(estimator, figure, reel_speed, is_fresh)
        counts = [0] * (len(MODES) + 3)
        for _ in range(samples):
            orders.alarms.note(lasting, fresh, heading)
            wants_parking = now.wants_parking or orders.alarms.wants_parking
            asked = replace(now, wants_parking=wants_parking, can_park=True)
            last, mode = mode, mode_after(mode, orders.assess(orders.order, mode, figure, asked))
            orders.enter(last, mode, figure)
            counts[mode.shown.number] += 1
            found = [False, orders.alarms.has_turned_up, False, False]
            if isinstance(orders, Orders):
                is_used = heading_sensor.is_used(estimator, sensor, had_angles)
                found = [orders.parking.is_possible, found[1], estimator.is_parked, is_used]
            for index, is_found in enumerate(found):
                counts[index - 4] += is_found
        final = [estimator.is_aloft, estimator.motion[-1], orders.alarms.wants_parking]
        if isinstance(orders, Orders):
            final = [*estimator.disturbance.numbers, orders.wind.speed, orders.wind.settle()]
            final += [orders.parking.must_sway, orders.alarms.wants_parking]
            final += [heading_sensor.disagreement, orders.parking.pause]
        final += [orders.heading(aloft, phi) for aloft in _ALOFT]
        final += estimator.parameters.values()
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
