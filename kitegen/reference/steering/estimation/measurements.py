"""The spec's own measurements: screened, judged against the model, and given to the filter.

Each comes at its own rate, and one that is left out is simply no news.
"""

from collections.abc import Sequence

from kitegen.contract.constants.common import NOISY_ABOVE
from kitegen.contract.constants.steering import (
    AGREES_AGAIN,
    LASTING_SURPRISE,
    OUTLIER,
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


class Channel:
    def __init__(self, problem: Problem, stated: Measurement) -> None:
        self._problem, self.stated, jump = problem, stated, stated.sensor.max_jump
        # While it goes unseen, it may move by one more jump in each second.
        self._gate = Gate(problem, jump, jump, stated.noise, stated.sensor.wraps)
        self._stuck = StuckSensor(problem)
        self.surprise = 0.0  # Its mean square, in variances.
        self._age = 0  # Samples since a reading was judged.
        self._was_outlier = self.is_at_fault = False

    def screen(self, value: float | None) -> Status:
        sensor, self._age = self.stated.sensor, self._age + 1
        is_possible = value is not None and sensor.lower <= value <= sensor.upper
        is_stuck = is_possible and self._stuck.is_stuck_at(value or 0.0)
        refusal = self._gate.judge((value or 0.0, 0), is_possible and not is_stuck).status
        if value is None:
            return Status.OK
        return refusal | (Status.MEASUREMENT_FROZEN if is_stuck else Status.OK)

    @property
    def news(self) -> float | None:
        """This sample's reading, if it is good and says something new.

        A slow sensor's value is often passed on until the next one comes, and such repeats are no
        news. One that outlasts that, of a sensor without noise, says that the quantity stays.
        """
        stuck, problem = self._stuck, self._problem
        has_lasted = stuck.run > min(2 * stuck.hold, problem.samples(problem.faults.max_dropout))
        is_stale = stuck.run > 0 and (not has_lasted or stuck.noise_score > NOISY_ABOVE)
        return None if is_stale or self._gate.age else self._gate.accepted[0]

    def judge(self, square: float, is_misled: bool) -> bool:
        """Whether to use a reading whose surprise is `square` variances."""
        share = min(self._age * self._problem.sample_time / SURPRISE_TIME, SURPRISE_SHARE)
        is_outlier = square > OUTLIER**2
        self.surprise += share * (
            (OUTLIER**2 if is_misled or is_outlier else square) - self.surprise
        )
        self.is_at_fault = (
            self.surprise > (AGREES_AGAIN if self.is_at_fault else LASTING_SURPRISE) ** 2
        )
        is_first_outlier = is_outlier and not self._was_outlier
        self._was_outlier, self._age = is_outlier, 0
        return not (self.is_at_fault or is_first_outlier)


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
            if channel.judge(surprise**2 / (doubt + noise), self._is_model_misled(estimator)):
                seen.append((slope, surprise, noise))
        if seen:
            estimator.observe(seen)
        return status

    def _is_model_misled(self, estimator: Estimator) -> bool:
        """A wrong reading can be taken up whole by a state, as a wrong force is by the wind.

        It then shows only in that the kite does not fly at the model's speed.
        """
        allowed = max(SPEED_SURPRISE, SPEED_SURPRISE_NOISES * self._problem.estimator.speed_noise)
        return abs(estimator.settled_ratio - 1) > allowed
