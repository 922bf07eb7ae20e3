"""The spec's own measurements: screened, judged against the model, and given to the filter.

Each comes at its own rate, and one that is left out is simply no news.

A reading that steps far from its prediction may show a gust, or a sensor that has failed. It is set
aside, and the other readings are given room to find the same step. If they do, it agrees again and
is used. If not, its surprise lasts, and it has done no harm.
"""

import enum
from collections.abc import Sequence

from kitegen.contract.constants.common import NOISY_ABOVE
from kitegen.contract.constants.station import (
    FORCE_MODEL_ERROR,
    FORCE_STEP_ERROR,
    IMPLAUSIBLE_FORCE,
)
from kitegen.contract.constants.steering import (
    AGREES_AGAIN,
    LASTING_SURPRISE,
    OUTLIER,
    PROBATION,
    SPEED_SURPRISE,
    SPEED_SURPRISE_NOISES,
    SURPRISE_SHARE,
    SURPRISE_TIME,
    UNDERWEIGHTING,
)
from kitegen.contract.status import Status
from kitegen.ir.problem import UNBOUNDED, Measurement, Problem
from kitegen.reference.common.gate import Gate
from kitegen.reference.common.numbers import unwrap
from kitegen.reference.common.stuck_sensor import StuckSensor
from kitegen.reference.steering.actuator import Actuator
from kitegen.reference.steering.estimation.estimator import Estimator, Observation
from kitegen.reference.steering.model import SteeringModel


class Judgement(enum.Enum):
    USE = enum.auto()
    PASS_OVER = enum.auto()
    STEPS = enum.auto()
    FAILS = enum.auto()


class Channel:
    def __init__(self, problem: Problem, stated: Measurement) -> None:
        self._problem, self.stated, jump = problem, stated, stated.sensor.max_jump
        # While it goes unseen, it may move by one more jump in each second.
        self.gate = Gate(problem, jump, jump, stated.noise, stated.sensor.wraps)
        self.stuck = StuckSensor(problem)
        self.surprise = 0.0  # Its mean square, in variances.
        self._age = 0  # Samples since a reading was judged.
        self.probation = 0  # Samples for which it has been set aside after a step.
        self._is_outlier = self.is_at_fault = False
        self.is_withheld = False  # The station's monitor has found the load cell dead.
        self._is_force = problem.station is not None and problem.station.force == stated.name

    def screen(self, value: float | None) -> Status:
        sensor, self._age = self.stated.sensor, self._age + 1
        self.probation += self.probation > 0
        is_possible = value is not None and sensor.lower <= value <= sensor.upper
        is_stuck = is_possible and self.stuck.is_stuck_at(value or 0.0)
        refusal = self.gate.judge((value or 0.0, 0), is_possible and not is_stuck).status
        if value is None:
            return Status.OK
        return refusal | (Status.MEASUREMENT_FROZEN if is_stuck else Status.OK)

    @property
    def news(self) -> float | None:
        """This sample's reading, if it is good and says something new.

        A slow sensor's value is often passed on until the next one comes, and such repeats are no
        news. One that outlasts that, of a sensor without noise, says that the quantity stays.
        """
        stuck, problem = self.stuck, self._problem
        has_lasted = stuck.run > min(2 * stuck.hold, problem.samples(problem.faults.max_dropout))
        is_stale = stuck.run > 0 and (not has_lasted or stuck.noise_score > NOISY_ABOVE)
        return None if is_stale or self.gate.age or self.is_withheld else self.gate.accepted[0]

    def judge(
        self, surprise: float, variance: float, is_misled: bool, expected: float
    ) -> Judgement:
        """`variance` is that of the surprise, if the model is right.

        A model's force is off by a share of itself, which is no fault of the load cell. A reading
        that has collapsed is a dead one's or a slack line's, and the model holds for neither.
        """
        force = expected if self._is_force else 0.0
        lasting = variance + (FORCE_MODEL_ERROR * force) ** 2
        is_outlier = surprise**2 > OUTLIER**2 * (variance + (FORCE_STEP_ERROR * force) ** 2)
        verdict = self._judge_surprise(surprise**2 / lasting, is_outlier, is_misled)
        has_collapsed = self._is_force and force + surprise < IMPLAUSIBLE_FORCE * force
        return Judgement.PASS_OVER if verdict == Judgement.USE and has_collapsed else verdict

    def _judge_surprise(self, square: float, is_outlier: bool, is_misled: bool) -> Judgement:
        """Of a reading whose surprise is `square` variances."""
        time, was_at_fault, was_outlier = (
            self._problem.sample_time,
            self.is_at_fault,
            self._is_outlier,
        )
        is_slow = self._age > int(SURPRISE_SHARE * SURPRISE_TIME / time + 0.25)
        share = SURPRISE_SHARE if is_slow else self._age * time / SURPRISE_TIME
        self._is_outlier, self._age = is_outlier, 0
        self.surprise += share * (
            (OUTLIER**2 if is_misled else min(square, OUTLIER**2)) - self.surprise
        )
        self.is_at_fault = self.surprise > (AGREES_AGAIN if was_at_fault else LASTING_SURPRISE) ** 2
        if self.probation > int(PROBATION / time + 0.25) and square < AGREES_AGAIN**2:
            self.probation = 0
        if self.is_at_fault:
            return Judgement.PASS_OVER if was_at_fault else Judgement.FAILS
        # A slow sensor's next reading is too far off to wait for.
        if not self.probation and self._is_outlier and (was_outlier or is_slow):
            self.probation = 1
            return Judgement.STEPS
        return Judgement.PASS_OVER if self.probation or self._is_outlier else Judgement.USE


class Measurements:
    def __init__(self, model: SteeringModel) -> None:
        self._model, self._problem = model, model.problem
        self.channels = [Channel(model.problem, each) for each in model.problem.measurements]

    def take(
        self, given: Sequence[float | None], estimator: Estimator, actuator: Actuator
    ) -> Status:
        """One sample, after the filter has been corrected by the line angles."""
        status = Status.OK
        for channel, value in zip(self.channels, given, strict=True):
            status |= channel.screen(value)
        has_news = any(channel.news is not None for channel in self.channels)
        # The spec's expressions say nothing of the plain model aloft.
        if has_news and estimator.has_heading and not estimator.uses_aloft_model:
            status |= self._observe(estimator, actuator)
        is_at_fault = any(channel.is_at_fault for channel in self.channels)
        return status | (Status.MEASUREMENT_SURPRISE if is_at_fault else Status.OK)

    def _observe(self, estimator: Estimator, actuator: Actuator) -> Status:
        delay, status, seen = estimator.parameters["delay"], Status.OK, list[Observation]()
        felt = actuator.past(delay), actuator.past_rate(delay), actuator.inputs.shares(0)
        values, slopes = self._model.measure(estimator.conditions, estimator.motion, *felt)
        has_new_fault = False
        for channel, expected, slope in zip(self.channels, values.tolist(), slopes, strict=True):
            if (read := channel.news) is None:
                continue
            doubt = estimator.variance(slope)
            if not (abs(expected) <= UNBOUNDED and abs(doubt) <= UNBOUNDED):
                status = Status.MODEL_FAILED
                continue
            surprise = (
                unwrap(read - expected, 0) if channel.stated.sensor.wraps else read - expected
            )
            noise = channel.stated.noise**2 + UNDERWEIGHTING * estimator.gross_variance(slope)
            is_misled = self._is_model_misled(estimator)
            verdict = channel.judge(surprise, doubt + noise, is_misled, expected)
            if verdict == Judgement.USE:
                seen.append((slope, surprise, noise))
            elif verdict == Judgement.STEPS:
                estimator.allow_step(slope, surprise)
            # One that never got past its probation has taught the filter nothing.
            has_new_fault |= verdict == Judgement.FAILS and not channel.probation
        if seen:
            estimator.observe(seen)
        if estimator.has_heading and has_new_fault:
            estimator.reopen()
        return status

    def _is_model_misled(self, estimator: Estimator) -> bool:
        """A wrong reading can be taken up whole by a state, as a wrong force is by the wind.

        It then shows only in that the kite does not fly at the model's speed.
        """
        allowed = max(SPEED_SURPRISE, SPEED_SURPRISE_NOISES * self._problem.estimator.speed_noise)
        at_once = abs(estimator.disturbance.speed_ratio - 1) / 2  # A gross error does not wait.
        return max(abs(estimator.settled_ratio - 1), at_once) > allowed
