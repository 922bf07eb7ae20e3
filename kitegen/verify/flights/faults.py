"""Flights with failed sensors, wrong wiring, and readings that no kite gives."""

import dataclasses
import math

from kitegen.contract.constants.common import COURSE_LEAST_TIME
from kitegen.verify.flights.closed_loop import EDGE_STEPS, MOST_STEPS, Calls, ClosedLoop
from kitegen.verify.signals import readings

_RECOVERY_TIME = 5.0  # s
_STUCK_TIME = 1.2  # s
_SURPRISE_TIME = 1.2  # s


def through_faults(loop: ClosedLoop) -> Calls:
    """Gaps, impossible values, a spike, a sensor that slips and one that freezes for long."""
    yield loop.start(adapt=True, phase=0.1)
    yield loop.plan()
    loop.signals, loop.sensors.are_faulty = readings(loop.problem, are_faulty=True), True
    problem, kite = loop.problem, loop.kite
    believed = problem.samples(problem.faults.believe_after)
    lost = problem.samples(problem.faults.max_dropout)
    found = problem.samples(3 * COURSE_LEAST_TIME)
    slip = 2 * problem.faults.max_jump
    script = [  # How many steps, and what is added to theta, phi, line length and heading.
        (5, (0, 0, 0, 0)),
        (2, (math.nan, 0, 0, 0)),
        (2, (0, 0, -math.inf, 0)),
        (2, (0, 0, 0, math.inf)),
        (2, (0, 3 * slip, 0, 3)),
        (believed + 3, (2, 0, 0, 0)),
        (5, (0, 0, 0, 0)),
        (believed + 10, (0, 2 * slip, 0, 0)),
    ]
    for steps, errors in script:
        for _ in range(steps):
            true = (*loop.noisy_angles(), kite.line_length, kite.heading)
            yield loop.step(*(x + error for x, error in zip(true, errors, strict=True)))
    for applied in (0.3, -0.2, math.nan, 1e4):
        yield loop.step(*loop.noisy_angles(), kite.line_length, None, applied)

    frozen = loop.noisy_angles()
    for _ in range(2 * believed + lost + 20):
        yield loop.step(*frozen, kite.line_length, None)
    for step in range(believed + found):
        theta, phi = loop.noisy_angles()
        yield loop.step(theta if step % 5 else math.nan, phi, kite.line_length, None)


def half_blind(loop: ClosedLoop) -> Calls:
    """A heading without angles; then each angle stuck, and a jump that restarts the filter."""
    problem = loop.problem
    for stuck in (0, 1):
        yield loop.start(adapt=True, phase=0.15 + 0.1 * stuck)
        kite, first = loop.kite, loop.noisy_angles()
        for turns in (0, 1, 2):
            yield loop.step(math.nan, 0, kite.line_length, kite.heading + turns * 2.5)
        steps = min(problem.samples(_STUCK_TIME), MOST_STEPS // 20)
        for step in range(steps):
            angles = list(loop.noisy_angles())
            angles[stuck] = first[stuck]
            angles[1 - stuck] -= 3 * problem.faults.max_jump * (step > 0.6 * steps)
            heading = kite.heading if stuck or step < steps // 2 else None
            yield loop.step(angles[0], angles[1], kite.line_length, heading)


def wired_the_wrong_way(loop: ClosedLoop) -> Calls:
    """Fly with the gain reversed and a heading that wraps, until the kite recovers."""
    yield loop.start(adapt=False, phase=0.3, gain_sign=-1)
    for step in range(min(loop.problem.samples(_RECOVERY_TIME), MOST_STEPS // 4)):
        theta, phi, length, heading = loop.kite.measurements()
        applied = 0.1 if step == 0 else None
        yield loop.step(
            theta, phi, length, heading % math.tau - math.tau * (step // 50 % 2), applied
        )


def beyond_all_models(loop: ClosedLoop) -> Calls:
    """Readings that are far too fast, nearly still, over the zenith, or spinning in heading."""
    time, length = loop.problem.sample_time, loop.problem.line_length
    for theta, climb, sweep, spin in (
        (0.5, 0.0, 1.1, 0.0),
        (0.5, 0.002, 0.002, 0.0),
        (1.5, 0.1, 0.0, 0.0),
        (0.6, 0.05, 0.1, 40.0),
    ):
        yield loop.start(adapt=False, phase=0.25)
        for step in range(2 * EDGE_STEPS):
            now = min(time, 0.02) * step
            heading = math.atan2(sweep, climb) + spin * now
            call = loop.step(theta + climb * now, sweep * now - 0.2, length, heading)
            yield dataclasses.replace(call, is_wild=True)


def with_wrong_measurements(loop: ClosedLoop) -> Calls:
    """Each in turn reads far off until it is at fault. Then they all read true again."""
    problem = loop.problem
    steps = min(problem.samples(_SURPRISE_TIME), MOST_STEPS // 20)
    for wrong in range(len(problem.measurements)):
        yield loop.start(adapt=False, phase=0.4)
        for step in range(EDGE_STEPS + steps + 4 * steps * (wrong == 0)):
            loop.sensors.wrong = wrong if 0 <= step - EDGE_STEPS < steps else None
            yield loop.step(*loop.noisy_angles(), loop.kite.line_length, None)


def with_a_line_that_does_not_follow(loop: ClosedLoop) -> Calls:
    """Its length is a state. The reading is lost for long, or runs away from the model's."""
    problem = loop.problem
    steps = problem.samples(problem.faults.max_dropout) + 2 * EDGE_STEPS
    for drift in (math.nan, 0.4) if problem.line_state else ():  # m in each sample
        yield loop.start(adapt=False, phase=0.05)
        for step in range(min(steps, MOST_STEPS // 10) if math.isnan(drift) else 60):
            theta, phi, length, heading = loop.kite.measurements()
            yield loop.step(theta, phi, length + (step * drift if step > 5 else 0), heading)
