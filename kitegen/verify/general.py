"""Further inputs, measurements and a line length that is a state: see kg_probe_general.h."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from kitegen.contract.constants.common import NOISY_REPEATS
from kitegen.contract.constants.steering import PATH_TURN_STEP
from kitegen.contract.status import Status
from kitegen.interface import Array, Path
from kitegen.ir.problem import Problem
from kitegen.reference.common.reel_monitor import ReelMonitor
from kitegen.reference.common.screen import Sample
from kitegen.reference.steering.actuator import Actuator
from kitegen.reference.steering.estimation.estimator import Estimator
from kitegen.reference.steering.estimation.measurements import Measurements
from kitegen.reference.steering.inputs import Inputs
from kitegen.reference.steering.model import SteeringModel
from kitegen.verify.blocks import flat, nearby_conditions
from kitegen.verify.filter import filter_state
from kitegen.verify.guards import NOISY_CHANGES, noise_steps, tally
from kitegen.verify.probe import Block, Vector

_INPUT_STRETCHES, _REEL_STRETCHES = 60, 40
_TIE = 1e-5  # s or rad, by which an estimate in single precision is commonly off
_PLANS_TO_SETTLE = 5
_WRONG_BY = 40.0  # Of its noise: how far off a wrong measurement reads.
_MEASUREMENT_FLAGS = (
    Status.BAD_MEASUREMENT,
    Status.MEASUREMENT_JUMP,
    Status.MEASUREMENT_FROZEN,
    Status.MODEL_FAILED,
    Status.MEASUREMENT_SURPRISE,
)


class Sensors:
    """Readings of the spec's measurements in a flight: noisy, and each at its own rate."""

    def __init__(self, problem: Problem, random: np.random.Generator) -> None:
        self._measurements, self._random, self._sample = problem.measurements, random, -1
        self._last = [0.0] * len(problem.measurements)
        self.are_faulty = False  # Some readings are then impossible, or spikes.
        self.wrong: int | None = None  # The one that reads far off.

    def read(self, true: Array) -> dict[str, float | None]:
        self._sample += 1
        pairs = enumerate(zip(self._measurements, true.tolist(), strict=True))
        return {each.name: self._reading(index, value) for index, (each, value) in pairs}

    def _reading(self, index: int, true: float) -> float | None:
        """Every third sensor is slow and repeats its value, and every third is silent between."""
        each, sample, period = self._measurements[index], self._sample, (1, 4, 3)[index % 3]
        if sample % period == 0:
            # A wrong one swings, so that no state can take up its error.
            error = _WRONG_BY * (index == self.wrong) * (-1) ** (sample // period)
            self._last[index] = true + each.noise * self._random.normal(error)
        if sample % 23 > 19 or (period == 3 and sample % period):
            return None
        value, sensor = self._last[index], each.sensor
        if self.are_faulty and sample % 7 == 0:
            spikes = value + 1.5 * sensor.max_jump, value + _WRONG_BY * each.noise
            return (math.nan, 2 * abs(sensor.upper) + 1, *spikes)[sample // 7 % 4]
        return value - math.tau * (sensor.wraps and sample % 8 < 4)


class Ties:
    """Steps at which rounding could decide how long a queue is, or when a stored path turns."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._left = problem, 0
        self._path_azimuth = problem.figure.azimuth

    def matter(self, delay: float, azimuths: tuple[float, ...]) -> bool:
        """Whether the plans may still show such a step. `azimuths` are those of StepNotes."""
        problem, settling = self._problem, _PLANS_TO_SETTLE * self._problem.guidance.interval
        self._left -= 1
        samples = delay / problem.sample_time + 0.25
        if problem.inputs and abs(math.remainder(samples, 1)) * problem.sample_time < _TIE:
            self._left = max(self._left, math.ceil(samples) + settling)
        if azimuths:
            if abs(abs(azimuths[1] - self._path_azimuth) - PATH_TURN_STEP) < _TIE:
                self._left = max(self._left, settling)
            self._path_azimuth = azimuths[0]
        return self._left > 0


def input_vectors(model: SteeringModel) -> Iterator[Vector]:
    """The limits and the steering's delay change from each stretch to the next."""
    problem, random = model.problem, np.random.default_rng(2222)
    count, time, delays = len(problem.inputs), problem.sample_time, problem.steering.delay
    nominal, scale = np.reshape([(u.nominal, u.scale) for u in problem.inputs], (count, 2)).T
    for number in range(_INPUT_STRETCHES if count else 0):
        conditions = nearby_conditions(problem, random)
        # Whole samples, so that rounding cannot decide how long the queue is.
        delay = time * math.floor(random.uniform(delays.lower, delays.upper) / time)
        parameters = {**conditions.parameters, "delay": delay}
        if number % 10 == 7:  # The spec's expressions may have no answer.
            parameters |= dict.fromkeys((p.name for p in problem.parameters), math.nan)
        conditions = dataclasses.replace(conditions, parameters=parameters)
        limits = model.input_limits(conditions)
        if is_fresh := number % 6 == 0:
            inputs = Inputs(problem)
            inputs.rest(limits)
        inputs.holds_line, samples = random.random() < 0.2, int(random.integers(1, 60))
        start, slope = random.uniform(-2, 2, count), random.normal(0, 0.05, count)
        start[random.random(count) < 0.1] = math.nan
        applied = nominal + scale * random.choice([0.2, -0.2, 0.7, 50, -50, math.nan], count)
        is_applied, ahead = random.random(count) < 0.4, random.uniform(0, 1.2 * delay + time)
        reported = [
            x if is_given else None for x, is_given in zip(applied, is_applied, strict=True)
        ]
        status = inputs.take_applied(limits, reported, is_fresh)
        sent = [
            list(inputs.send(limits, delay, (start + sample * slope).tolist()).values())
            for sample in range(samples)
        ]
        felt = np.c_[inputs.shares(0), inputs.shares(ahead), inputs.leads(delay)]
        planned = inputs.plan_limits(limits, delay)
        given = np.r_[is_fresh, samples, inputs.holds_line, ahead, flat(conditions)]
        yield Vector(
            Block.INPUTS,
            np.r_[given, start, slope, applied, is_applied],
            [("inputs", x) for x in ([status], np.mean(sent, axis=0) / scale, planned, felt)],
        )


@dataclasses.dataclass(frozen=True)
class _Readings:
    """A stretch of samples, in which the measurements read alike."""

    samples: int
    noises: float = 0.0  # By which they are off,
    jumps: float = 0.0  # and by so many of their largest jump.
    is_noisy: bool = True
    share_given: float = 1.0
    speed_ratio: float = 1.0
    has_no_value: bool = False  # Whether the model lacks one.


def _script(problem: Problem, hold: int) -> list[_Readings]:
    """Rest, outliers, jumps, gaps, a lasting surprise, a misled model, and sensors that stick."""
    believed = problem.samples(problem.faults.believe_after)
    lasting = min(problem.samples(2.0), 300)
    still = max(believed, NOISY_REPEATS * hold) + 10
    return [
        _Readings(3, share_given=0.0),
        _Readings(min(problem.samples(problem.faults.max_dropout), 300) + 5, is_noisy=False),
        _Readings(hold * NOISY_CHANGES),
        *(_Readings(1, noises=_WRONG_BY), _Readings(5), _Readings(3 * hold, noises=-_WRONG_BY)),
        *(_Readings(2, jumps=1.5), _Readings(5), _Readings(believed + 5, jumps=-1.5)),
        *(_Readings(3, noises=math.nan), _Readings(3, jumps=1e3), _Readings(20, share_given=0.5)),
        # After so long a gap a sensor counts as slow, and one outlier starts its probation.
        *(_Readings(lasting), _Readings(lasting // 4, share_given=0.0)),
        *(_Readings(1, noises=_WRONG_BY), _Readings(lasting)),
        *(_Readings(lasting, noises=_WRONG_BY), _Readings(3 * lasting)),
        *(_Readings(lasting, speed_ratio=2.5), _Readings(lasting, speed_ratio=0.95)),
        *(_Readings(still, is_noisy=False), _Readings(10), _Readings(5, has_no_value=True)),
    ]


def measurement_vectors(model: SteeringModel, path: Path) -> Iterator[Vector]:
    problem, random = model.problem, np.random.default_rng(2323)
    noise, jump = np.transpose([(m.noise, m.sensor.max_jump) for m in problem.measurements])
    step = 2.0 ** np.floor(np.log2(noise / 2))  # The sensors' resolution.
    for hold in (1, 4):
        index = random.integers(len(path.headings))
        motion = np.append(path.states[index], path.headings[index])
        estimator, actuator = Estimator(model, problem.defaults, adapts=True), Actuator(problem)
        if problem.inputs:
            actuator.inputs.rest(model.input_limits(estimator.conditions))
        angles, measurements = (motion[0], motion[1]), Measurements(model)
        estimator.correct(Sample(angles, angles, dict(enumerate(angles)), heading=motion[-1]))
        true = model.measure(estimator.conditions, motion, 0, 0, actuator.inputs.shares(0))[0]
        for number, each in enumerate(_script(problem, hold)):
            start = step * np.round((true + each.noises * noise + each.jumps * jump) / step)
            is_given = random.random(len(noise)) < each.share_given
            estimator.motion = motion * (math.nan if each.has_no_value else 1)
            estimator.settled_ratio, statuses = each.speed_ratio, []
            for sample in range(each.samples):
                values = start + noise_steps(sample - sample % hold) * each.is_noisy * step
                read = [
                    x if has else None for x, has in zip(values.tolist(), is_given, strict=True)
                ]
                statuses.append(int(measurements.take(read, estimator, actuator)))
            given = [number == 0, each.samples, hold, each.speed_ratio, each.has_no_value]
            judged = [x for one in measurements.channels for x in (one.surprise, one.probation)]
            expected = [*tally(statuses, _MEASUREMENT_FLAGS), *judged, *filter_state(estimator)]
            yield Vector(
                Block.MEASUREMENTS,
                np.r_[given, is_given, start, each.is_noisy * step, motion],
                [("measurements", expected)],
            )


def reel_vectors(problem: Problem) -> Iterator[Vector]:
    """The line follows, lags, stands or runs the other way. Lengths are exact in any precision."""
    random, grain = np.random.default_rng(2424), 2.0**-10
    for number in range(_REEL_STRETCHES if problem.line_state else 0):
        if is_fresh := number % 4 == 0:
            monitor, length = ReelMonitor(problem.sample_time), float(round(problem.line_length))
        speed, samples = random.uniform(-4, 4), min(problem.samples(random.uniform(0.5, 4)), 400)
        share, is_read = random.choice([1, 1, 0.5, 0, -1]), random.random() < 0.85
        travel, failures = grain * round(share * speed * problem.sample_time / grain), 0
        travel = abs(travel) if length + samples * travel < 1 else travel
        for sample in range(samples):
            monitor.step(speed, length + sample * travel if is_read else None, 1)
            failures += monitor.has_failed
        given = [is_fresh, samples, is_read, speed, length, travel]
        yield Vector(Block.REEL, given, [("line", [failures, monitor.error])])
        length += samples * travel
