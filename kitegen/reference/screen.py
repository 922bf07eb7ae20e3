"""Refusing measurements that are impossible, or that jump. Each sensor is judged on its own."""

import math
from dataclasses import dataclass

from kitegen.ir.problem import UNBOUNDED, Problem
from kitegen.ir.status import Status
from kitegen.reference.numbers import unwrap

LOWEST_ELEVATION = -0.5  # rad; a lower reading is impossible
HIGHEST_ELEVATION = 1.6  # rad; just past the zenith
LONGEST_LINE = 20000.0  # m
LARGEST_HEADING = 10000.0  # rad, whole turns included
TRAVEL_EXCESS = 1.5  # nor can more than this times the actuator's travel
FASTEST_ANGLE = 0.6  # rad/s that a line angle may have moved while unseen
FASTEST_TURN = 5.0  # rad/s, likewise for the heading
FASTEST_REEL = 20.0  # m/s, likewise for the line length
HEADING_JUMP = 1.5  # rad from one sample to the next
LINE_JUMP = 10.0  # m from one sample to the next


@dataclass(frozen=True)
class Sample:
    """What can be used of one step's input. None stands for absent or refused."""

    angles: tuple[float, float] | None
    line_length: float | None
    heading: float | None
    applied_steering: float | None
    moved: bool  # The kite is elsewhere than was thought.
    status: Status


class Gate:
    """One sensor. A reading that has jumped is believed once it has stayed put."""

    def __init__(self, problem: Problem, max_jump: float, max_rate: float, wraps: bool) -> None:
        self._max_jump, self._wraps = max_jump, wraps
        self._travel = max_rate * problem.sample_time
        self._believe_after = problem.samples(problem.faults.believe_after)
        self._refused, self._agreeing = (0.0, 0.0), 0
        self.accepted: tuple[float, float] | None = None
        self.age = 0  # Samples since then.
        self.jumped = False

    def judge(self, reading: tuple[float, float], is_possible: bool) -> Status:
        self.jumped = False
        if is_possible:
            allowed = self._max_jump + self._travel * self.age
            jumped = self.accepted is not None and self._distance(reading, self.accepted) > allowed
            agrees = self._distance(reading, self._refused) <= self._max_jump
            self._agreeing = self._agreeing + 1 if agrees else 1
            if not jumped or self._agreeing > self._believe_after:
                self.accepted, self.age, self._agreeing, self.jumped = reading, 0, 0, jumped
                return Status.OK
            self._refused = reading
        self.age += 1
        return Status.BAD_MEASUREMENT | (Status.MEASUREMENT_JUMP if is_possible else Status.OK)

    def _distance(self, a: tuple[float, float], b: tuple[float, float]) -> float:
        first = unwrap(a[0] - b[0], 0) if self._wraps else a[0] - b[0]
        return max(abs(first), abs(a[1] - b[1]))


class Screen:
    def __init__(self, problem: Problem) -> None:
        self._angles = Gate(problem, problem.faults.max_jump, FASTEST_ANGLE, wraps=False)
        self._line = Gate(problem, LINE_JUMP, FASTEST_REEL, wraps=False)
        self._heading = Gate(problem, HEADING_JUMP, FASTEST_TURN, wraps=True)
        self._max_dropout = problem.samples(problem.faults.max_dropout)
        self._most_travel = TRAVEL_EXCESS * (problem.steering.limit or math.inf)
        self._patience = problem.samples(problem.faults.believe_after)
        self._changes = self._repeats = 0

    def __call__(
        self,
        theta: float,
        phi: float,
        line_length: float,
        heading: float | None,
        applied_steering: float | None,
        most_steering: float,
    ) -> Sample:
        frozen = self._frozen(theta, phi)
        in_sky = LOWEST_ELEVATION <= theta <= HIGHEST_ELEVATION and abs(phi) <= math.pi
        bad_angles = frozen | self._angles.judge((theta, phi), in_sky and not frozen)
        bad_line = self._line.judge((line_length, 0), 0 < line_length <= LONGEST_LINE)
        bad_heading = bad_steering = Status.OK
        if heading is None:
            self._heading.accepted, self._heading.jumped = None, False
        else:
            bad_heading = self._heading.judge((heading, 0), abs(heading) <= LARGEST_HEADING)
        most = min(most_steering, self._most_travel)
        if applied_steering is not None and not abs(applied_steering) <= most:
            bad_steering = Status.BAD_MEASUREMENT
        lost = Status.MEASUREMENT_LOST if self._angles.age > self._max_dropout else Status.OK
        return Sample(
            angles=None if bad_angles else (theta, phi),
            line_length=None if bad_line else line_length,
            heading=None if bad_heading else heading,
            applied_steering=None if bad_steering else applied_steering,
            moved=self._angles.jumped or self._heading.jumped,
            status=bad_angles | bad_line | bad_heading | bad_steering | lost,
        )

    def _frozen(self, theta: float, phi: float) -> Status:
        """A sensor that has been changing, and now repeats itself to the last bit, has stopped."""
        if (theta, phi) == (self._angles.accepted or (0, 0)):
            self._repeats += 1
            if min(self._repeats, self._changes) > self._patience:
                return Status.MEASUREMENT_FROZEN
        elif abs(theta + phi) <= UNBOUNDED:
            self._changes, self._repeats = self._changes + 1, 0
        return Status.OK
