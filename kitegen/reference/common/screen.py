"""Screening: which of a step's readings to use."""

import math
from dataclasses import dataclass, field

from kitegen.contract.constants.common import (
    DOUBT_FADE,
    FASTEST_ANGLE,
    FASTEST_REEL,
    FASTEST_TURN,
    GROUND_ELEVATION,
    HANGING_ELEVATION,
    HEADING_JUMP,
    HIGHEST_ELEVATION,
    LARGEST_DRIFT,
    LARGEST_HEADING,
    LEAP_NOISES,
    LINE_JUMP,
    LONGEST_GAP,
    LONGEST_LINE,
    LONGEST_REST,
    LOWEST_ELEVATION,
    MISSED_TRAVEL,
    MISSED_TURN,
    TRAVEL_EXCESS,
    TURN_IN_PLACE,
)
from kitegen.contract.status import Status
from kitegen.ir.problem import Problem
from kitegen.reference.common.crosscheck import Crosscheck, Expectation
from kitegen.reference.common.gate import Gate, Pair, Passage
from kitegen.reference.common.numbers import unwrap
from kitegen.reference.common.stuck_sensor import StuckSensor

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
    moved: bool = False  # The kite is not where it was estimated to be.
    status: Status = Status.OK


class Screen:
    def __init__(self, problem: Problem) -> None:
        self._problem, noise = problem, problem.estimator
        self._angles = Gate(problem, problem.faults.max_jump, FASTEST_ANGLE, noise.angle_noise)
        self._line = Gate(problem, LINE_JUMP, FASTEST_REEL, 0)
        self._heading = Gate(problem, HEADING_JUMP, FASTEST_TURN, noise.heading_noise, wraps=True)
        self._stuck_angles = [
            StuckSensor(problem, noise.angle_noise, MISSED_TRAVEL, False) for _ in range(2)
        ]
        self._stuck_heading = StuckSensor(problem, noise.heading_noise, MISSED_TURN, True)
        self._stuck_line = StuckSensor(problem)
        self._largest_azimuth = problem.largest_azimuth
        self._check = Crosscheck(problem)
        self._believe_after = problem.samples(problem.faults.believe_after)
        self._lost_after = problem.samples(problem.faults.max_dropout)
        self._turned_in_place = 0.0  # rad by the heading sensor, since a line angle last changed
        self._unseen_climb = 0.0  # rad by the model, since the angles were last accepted
        self._error = 0.0  # rad that theta is known to read too high
        self._doubt = 0.0  # Further rad from one detection of drift, which fade.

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
        if self._angles.age > self._lost_after:
            sample.status |= Status.MEASUREMENT_LOST
        if self._error + self._doubt > 0:
            sample.status |= Status.MEASUREMENT_BIASED
        if expected.speed_ratio == 0 and self._rests_in_mid_window:
            sample.status |= Status.HEADING_LOST

        self._judge_line_length(sample, line_length)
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
    def evidence(self) -> tuple[float, ...]:
        """What the verdicts rest on, for `verify` to compare."""
        sensors = (*self._stuck_angles, self._stuck_heading)
        return (
            *(self._error, self._doubt, self._turned_in_place, self._unseen_climb),
            *self._check.evidence,
            *(value for sensor in sensors for value in (sensor.step, sensor.noise_score)),
        )

    @property
    def had_angles(self) -> bool:
        """Whether the last sample had line angles."""
        return self._angles.age == 0

    @property
    def line_age(self) -> int:
        """Samples since a line length was accepted."""
        return self._line.age

    @property
    def shows_motion(self) -> bool:
        """Whether the line angles show the kite in motion."""
        return self._check.is_moving(self._step)

    @property
    def _step(self) -> float:
        """The resolution of the line angles. One that has never changed has shown none."""
        theta, phi = self._stuck_angles
        return min(theta.step or phi.step, phi.step or theta.step)

    @property
    def _rests_in_mid_window(self) -> bool:
        """No kite does, so this detects stuck angles while there is no prediction to do so."""
        theta, phi = self._stuck_angles
        rest = min(theta.run, phi.run) * self._problem.sample_time
        return rest > LONGEST_REST and GROUND_ELEVATION < (theta.last or 0) < HANGING_ELEVATION

    @property
    def _is_moving(self) -> bool:
        return self.shows_motion or abs(self._turned_in_place) > TURN_IN_PLACE

    def _judge_angles(self, sample: Sample, expected: Expectation) -> None:
        gate, sensors, (theta, phi) = self._angles, self._stuck_angles, sample.read
        in_sky = (
            LOWEST_ELEVATION <= theta <= HIGHEST_ELEVATION and abs(phi) <= self._largest_azimuth
        )
        has_gap = not gate.seen or gate.age * self._problem.sample_time > LONGEST_GAP
        for i, sensor in enumerate(sensors if in_sky else ()):
            if sensor.judge(sample.read[i], expected.change[i], self._step, self._is_moving):
                gate.accepted = (gate.accepted[0], phi) if i else (theta, gate.accepted[1])
                has_gap = True
        one_is_stuck = sensors[0].is_stuck or sensors[1].is_stuck
        is_frozen = one_is_stuck and all(sensor.is_overdue for sensor in sensors)
        if self._has_crept_out(theta):
            self._allow_for_drift(LARGEST_DRIFT)
            sample.moved = True
        before, last, age = gate.accepted, gate.last, gate.age
        self._unseen_climb = (self._unseen_climb if age else 0) + expected.change[0]
        passage = gate.judge(sample.read, in_sky and not is_frozen)
        sample.status |= passage.status | (_STUCK if one_is_stuck else Status.OK)
        if passage.status:
            return

        # A change too small to refuse waits for a second reading, since it may be garbage.
        usual = LEAP_NOISES * self._problem.estimator.angle_noise + self._step
        usual += 2 * (age + 1) * (abs(expected.change[0]) + abs(expected.change[1]))
        leap = max(abs(theta - last[0]), abs(phi - last[1]))
        is_sudden = not has_gap and expected.speed_ratio > 0 and leap > usual
        if passage == Passage.BELIEVED:
            sample.moved = not self._has_slipped_up(before, was_in_sight=age <= self._believe_after)
        if has_gap:
            self._check.restart(sample.read)
        are_live = sensors[0].is_live and sensors[1].is_live
        drifted = self._check.angles(sample.read, expected, are_live)
        self._allow_for_drift(drifted)
        sample.moved |= drifted > 0
        sample.read = (max(theta - self._error - self._doubt, LOWEST_ELEVATION), phi)
        sample.angles = None if one_is_stuck else sample.read
        sample.live = {i: sample.read[i] for i in (0, 1) if sensors[i].is_live and not is_sudden}

    def _has_crept_out(self, theta: float) -> bool:
        """No line leans past the zenith, so a reading that gets there smoothly has drifted."""
        gate, noise = self._angles, self._problem.estimator.angle_noise
        creep = LEAP_NOISES * noise + FASTEST_ANGLE * self._problem.sample_time
        beyond = max(HIGHEST_ELEVATION, math.pi / 2 + 5 * noise)
        return gate.seen and gate.age == 0 and beyond < theta < gate.accepted[0] + creep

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
        elif slip < 0:  # The sensor has slipped back.
            self._error = self._doubt = 0.0
        return has_slipped

    def _allow_for_drift(self, drifted: float) -> None:
        """One detection may be due to the wind, so it fades. A second one makes both last."""
        if drifted and self._doubt + self._error:
            self._error, self._doubt = self._error + self._doubt + drifted, 0.0
        else:
            self._doubt = max(self._doubt + drifted - DOUBT_FADE * self._problem.sample_time, 0)

    def _judge_line_length(self, sample: Sample, length: float) -> None:
        is_in_range = 0 < length <= LONGEST_LINE
        is_stuck = is_in_range and self._stuck_line.is_stuck_at(length)
        refusal = self._line.judge((length, 0), is_in_range and not is_stuck).status
        sample.line_length = None if refusal else length
        sample.status |= _STUCK if is_stuck else refusal

    def _judge_heading(self, sample: Sample, heading: float, predicted: float) -> None:
        gate, sensor, is_possible = (
            self._heading,
            self._stuck_heading,
            abs(heading) <= LARGEST_HEADING,
        )
        if is_possible:
            in_place = gate.seen and all(angle.run for angle in self._stuck_angles)
            turned = self._turned_in_place + unwrap(heading - gate.last[0], 0)
            self._turned_in_place = turned if in_place else 0.0
            gate.seen &= not sensor.judge(heading, predicted, sensor.step, self._is_moving)
            self._check.heading(
                heading, len(sample.live) == 2 and self._check.is_moving(2 * self._step)
            )
        else:
            self._check.no_heading()
        passage = gate.judge((heading, 0), is_possible)
        status = passage.status | (_STUCK if sensor.is_stuck else Status.OK)
        if self._check.is_off_course:
            status |= Status.BAD_MEASUREMENT | Status.MEASUREMENT_BIASED
        sample.status |= status
        if sensor.is_live and not status:
            sample.heading, sample.moved = heading, sample.moved or passage == Passage.BELIEVED
