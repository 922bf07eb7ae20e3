"""Which readings to believe."""

import math
from dataclasses import dataclass, field

from kitegen.contract.status import Status
from kitegen.ir.problem import Problem
from kitegen.reference.common.crosscheck import Crosscheck, Expectation
from kitegen.reference.common.gate import Gate, Pair, Passage
from kitegen.reference.common.numbers import unwrap
from kitegen.reference.common.stuck_sensor import StuckSensor

LOWEST_ELEVATION = -0.5  # rad; a lower reading is impossible
HIGHEST_ELEVATION = 1.6  # rad; just past the zenith
LONGEST_LINE = 20000.0  # m
LARGEST_HEADING = 10000.0  # rad, whole turns included
TRAVEL_EXCESS = 1.5  # times the actuator's travel cannot have been applied
FASTEST_ANGLE = 0.6  # rad/s that a line angle may have moved while unseen
FASTEST_TURN = 5.0  # rad/s, likewise for the heading
FASTEST_REEL = 20.0  # m/s, likewise for the line length
HEADING_JUMP = 1.5  # rad from one sample to the next
LINE_JUMP = 10.0  # m from one sample to the next
MISSED_TRAVEL = 0.02  # rad that a stuck line angle should have moved by
MISSED_TURN = 0.2  # rad, likewise for the heading
LEAP_NOISES = 10.0  # standard deviations from one reading to the next
TURN_IN_PLACE = 0.7  # rad that no kite turns by without moving
DOUBT_FADE = 0.015  # rad/s
LONGEST_GAP = 0.205  # s without angles, across which a velocity is taken
HANGING_ELEVATION = 0.9  # rad, above which a kite may be at rest
LOWEST_ALOFT = 0.2  # rad, below which it may rest on the ground
LONGEST_REST = 1.005  # s, between those two
UNSEEN_SINK = 0.012  # rad/s that an unseen elevation is taken to sink, so that errors lead upward

_STUCK = Status.BAD_MEASUREMENT | Status.MEASUREMENT_FROZEN


@dataclass
class Sample:
    """What can be used of one step's input. None stands for absent or refused."""

    read: Pair  # theta and phi, usable or not
    angles: Pair | None = None
    live: dict[int, float] = field(default_factory=dict)  # Each angle on its own, for the filter.
    line_length: float | None = None
    heading: float | None = None
    applied_steering: float | None = None
    moved: bool = False  # The kite is elsewhere than was thought.
    status: Status = Status.OK


class Screen:
    def __init__(self, problem: Problem) -> None:
        self._problem, noise = problem, problem.estimator
        self._angles = Gate(problem, problem.faults.max_jump, FASTEST_ANGLE, noise.angle_noise)
        self._line = Gate(problem, LINE_JUMP, FASTEST_REEL, 0)
        self._heading = Gate(problem, HEADING_JUMP, FASTEST_TURN, noise.heading_noise, wraps=True)
        self._repeats = [
            StuckSensor(problem, noise.angle_noise, MISSED_TRAVEL, False) for _ in range(2)
        ]
        self._heading_repeat = StuckSensor(problem, noise.heading_noise, MISSED_TURN, True)
        self._largest_azimuth = problem.largest_azimuth
        self._check = Crosscheck(problem)
        self._believe_after = problem.samples(problem.faults.believe_after)
        self._turned_in_place = 0.0  # rad by the heading sensor, since a line angle last changed
        self._unseen_climb = 0.0  # rad by the model, since the angles were last accepted
        self._error = self._doubt = 0.0  # rad that theta is taken to read too high, and may besides

    def __call__(
        self,
        theta: float,
        phi: float,
        line_length: float,
        heading: float | None,
        applied_steering: float | None,
        expected: Expectation,
        most_steering: float,
    ) -> Sample:
        sample = Sample((theta, phi))
        self._judge_angles(sample, expected)
        if self._angles.age > self._problem.samples(self._problem.faults.max_dropout):
            sample.status |= Status.MEASUREMENT_LOST
        if self._error + self._doubt > 0:
            sample.status |= Status.MEASUREMENT_BIASED
        if expected.speed_ratio == 0 and self._rests_in_mid_window:
            sample.status |= Status.HEADING_LOST

        bad_line = self._line.judge((line_length, 0), 0 < line_length <= LONGEST_LINE).status
        sample.line_length, sample.status = (
            None if bad_line else line_length,
            sample.status | bad_line,
        )
        if heading is None:
            self._heading.seen, self._turned_in_place = False, 0.0
            self._check.no_heading()
        else:
            self._judge_heading(sample, heading, expected.change[2])
        most = min(most_steering, TRAVEL_EXCESS * (self._problem.steering.limit or math.inf))
        if applied_steering is None or abs(applied_steering) <= most:
            sample.applied_steering = applied_steering
        else:
            sample.status |= Status.BAD_MEASUREMENT
        return sample

    @property
    def had_angles(self) -> bool:
        """In the last sample."""
        return self._angles.age == 0

    @property
    def _step(self) -> float:
        """The resolution of the line angles. One that has never changed has shown none."""
        return min((repeat.step for repeat in self._repeats if repeat.step), default=0.0)

    @property
    def _rests_in_mid_window(self) -> bool:
        """No kite does. With no course, there is no model to tell stuck angles by."""
        theta, phi = self._repeats
        rest = min(theta.run, phi.run) * self._problem.sample_time
        return rest > LONGEST_REST and LOWEST_ALOFT < (theta.last or 0) < HANGING_ELEVATION

    @property
    def _is_moving(self) -> bool:
        return self._check.is_moving(self._step) or abs(self._turned_in_place) > TURN_IN_PLACE

    def _judge_angles(self, sample: Sample, expected: Expectation) -> None:
        gate, repeats, (theta, phi) = self._angles, self._repeats, sample.read
        in_sky = (
            LOWEST_ELEVATION <= theta <= HIGHEST_ELEVATION and abs(phi) <= self._largest_azimuth
        )
        has_gap = not gate.seen or gate.age * self._problem.sample_time > LONGEST_GAP
        for i, repeat in enumerate(repeats if in_sky else ()):
            if repeat.judge(sample.read[i], expected.change[i], self._step, self._is_moving):
                gate.accepted = (gate.accepted[0], phi) if i else (theta, gate.accepted[1])
                has_gap = True
        one_is_stuck = any(repeat.is_stuck for repeat in repeats)
        is_frozen = one_is_stuck and all(repeat.is_overdue for repeat in repeats)
        before, last, age = gate.accepted, gate.last, gate.age
        self._unseen_climb = (self._unseen_climb if age else 0) + expected.change[0]
        passage = gate.judge(sample.read, in_sky and not is_frozen)
        sample.status |= passage.status | (_STUCK if one_is_stuck else Status.OK)
        if passage.status:
            return

        # A leap too small to refuse waits for a second reading, lest some garbage gets in.
        usual = LEAP_NOISES * self._problem.estimator.angle_noise + self._step
        usual += 2 * (age + 1) * (abs(expected.change[0]) + abs(expected.change[1]))
        leap = max(abs(theta - last[0]), abs(phi - last[1]))
        is_sudden = not has_gap and expected.speed_ratio > 0 and leap > usual
        if passage == Passage.BELIEVED:
            sample.moved = not self._has_slipped_up(before, was_in_sight=age <= self._believe_after)
        if has_gap:
            self._check.restart(sample.read)
        drifted = self._check.angles(
            sample.read, expected, all(repeat.is_live for repeat in repeats)
        )
        self._allow_for_drift(drifted)
        sample.moved |= drifted > 0
        sample.read = (max(theta - self._error - self._doubt, LOWEST_ELEVATION), phi)
        sample.angles = None if one_is_stuck else sample.read
        sample.live = {i: sample.read[i] for i in (0, 1) if repeats[i].is_live and not is_sudden}

    def _has_slipped_up(self, before: Pair, was_in_sight: bool) -> bool:
        """A kite cannot jump along one axis alone, but a sensor can slip.

        Which of the two elevations is true cannot be told, so the lower is taken: if that is wrong,
        the kite only flies higher.
        """
        problem, (theta, phi) = self._problem, self._angles.accepted
        slip = theta - before[0] - self._unseen_climb
        reach = (
            problem.faults.max_jump + FASTEST_ANGLE * self._believe_after * problem.sample_time / 2
        )
        has_slipped = was_in_sight and slip > 0 and abs(phi - before[1]) <= reach
        if has_slipped:
            self._error += slip
        elif slip < 0:  # It has come back.
            self._error = self._doubt = 0.0
        return has_slipped

    def _allow_for_drift(self, drifted: float) -> None:
        """One finding may be the wind's doing, so it fades. A second one makes both last."""
        if drifted and self._doubt + self._error:
            self._error, self._doubt = self._error + self._doubt + drifted, 0.0
        else:
            self._doubt = max(self._doubt + drifted - DOUBT_FADE * self._problem.sample_time, 0)

    def _judge_heading(self, sample: Sample, heading: float, foretold: float) -> None:
        gate, repeat, is_possible = (
            self._heading,
            self._heading_repeat,
            abs(heading) <= LARGEST_HEADING,
        )
        if is_possible:
            in_place = gate.seen and all(angle.run for angle in self._repeats)
            turned = self._turned_in_place + unwrap(heading - gate.last[0], 0)
            self._turned_in_place = turned if in_place else 0.0
            gate.seen &= not repeat.judge(heading, foretold, repeat.step, self._is_moving)
            self._check.heading(
                heading, len(sample.live) == 2 and self._check.is_moving(2 * self._step)
            )
        else:
            self._check.no_heading()
        passage = gate.judge((heading, 0), is_possible)
        status = passage.status | (_STUCK if repeat.is_stuck else Status.OK)
        if self._check.is_off_course:
            status |= Status.BAD_MEASUREMENT | Status.MEASUREMENT_BIASED
        sample.status |= status
        if repeat.is_live and not status:
            sample.heading, sample.moved = heading, sample.moved or passage == Passage.BELIEVED
