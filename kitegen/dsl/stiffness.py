"""States that are too fast for the step with which the model is integrated."""

import math
from collections.abc import Callable, Iterator

import casadi as ca
import numpy as np
from msgspec.structs import replace

from kitegen.contract.constants.steering import PREDICTOR_STEPS
from kitegen.dsl.model import Model
from kitegen.dsl.setting import described, extremes
from kitegen.interface import Array
from kitegen.ir.equations import Equations
from kitegen.ir.graph import from_casadi
from kitegen.ir.integration import StiffMotion, Stiffness
from kitegen.ir.problem import Problem
from kitegen.ir.steering import CALM, SteeringEquations

_HEADINGS = np.linspace(-math.pi, math.pi, 5)
_GROWTH = 1e-9  # Growth per step below this counts as none.
_FAST = 1.0  # Step over time constant. Above this, the step does not resolve a line angle's motion.
_RINGING = 2.0  # Step over time constant. Above this, the midpoint rule overshoots a steady value.
_PATH_STEP = 0.5  # s between the points of a slow figure.
_LEAST_PART = 0.1  # The participation factor from which a state counts as part of a mode.
_NEAR = 2.0  # The factor on a parameter beyond which a stored path no longer suits the kite.
_SETTLING_STEP, _SETTLING_STEPS = 0.01, 50  # s, and how many

_Point = tuple[list[float], list[float]]  # The values of _arguments.


def with_fast_states_settled(model: Model, problem: Problem) -> Problem:
    """For the paper's scheme: scale the rate of each further state that would overshoot in a step.

    With x the sample time over the time constant, a step then leaves 1 / (1 + x + x^2 / 2) of the
    distance, where the true motion leaves exp(-x). Other states are left as they were written.
    """
    time, written = problem.sample_time, list(_slopes(model, problem))
    diagonals = np.array([np.diagonal(slopes) for _, slopes in written])
    fast = np.flatnonzero(np.any(time * diagonals[:, 2:] < -1, axis=0)) + 2
    settled, stepped = problem, written
    if fast.size:
        symbols = {name: ca.SX.sym(name) for name in model.symbols}
        rates = problem.dynamics.to_casadi(symbols).elements()
        for index in fast:
            x = -time * ca.jacobian(rates[index], symbols[problem.states[index].name])
            rates[index] *= (1 + x / 2) / (1 + x + x**2 / 2)
        settled = replace(problem, dynamics=from_casadi(rates))
        stepped = list(_slopes(model, settled))
    for (case, true), (_, taken) in zip(written, stepped, strict=True):
        step = np.eye(len(taken)) + time * taken
        _require_stable(model, case, true, step, time, first=2)
        _require_stable(model, case, true, step, time)
    return settled


def with_stiff_states_found(model: Model, problem: Problem, has_stored_path: bool) -> Problem:
    """For the steering scheme: name the states that the midpoint rule cannot follow.

    If a step would still not be stable, all states take the stiff one.
    """
    eq = SteeringEquations(problem)
    # The built-in turn law is slow, and is left out.
    size = len(problem.states) + problem.has_own_turn_law
    names = problem.dynamics.symbols | (problem.turn_law or problem.dynamics).symbols
    cases = extremes(model, names)
    points = list(_points(problem, eq, cases))
    true = _jacobians(eq, eq.rate, points, size)
    is_stiff = any(_is_stiff(problem, slopes) for slopes in true)
    if not is_stiff and _is_plain_step_stable(problem, eq, points, true):
        return problem
    fast = {index for slopes in true for index in _fast_states(problem, slopes)}
    stiffness = _grouped(eq, sorted(fast))
    if not (fast and _are_stable(problem, true, *_linear_steps(problem, stiffness, true))):
        stiffness = _grouped(eq, list(range(size)))
    if stiffness.coupled and has_stored_path and _is_slow_swing(problem, eq, cases, size):
        return problem
    return replace(problem, stiffness=stiffness)


def _is_slow_swing(
    problem: Problem, eq: SteeringEquations, cases: list[dict[str, float]], size: int
) -> bool:
    """Whether a kite on a stored path can do without the stiff step, which a swing makes dear.

    Such a path is not stepped along in flight, and suits no kite far from the one it was made for.
    """
    usual = _jacobians(eq, eq.rate, list(_points(problem, eq, cases[:1])), size)
    if not all(np.isfinite(slopes).all() for slopes in usual):
        return False
    fastest = max(np.abs(np.linalg.eigvals(slopes)).max() for slopes in usual)
    if fastest * _longest_step(problem) > _FAST:
        return False
    near = [{name: _near(x, cases[0][name]) for name, x in case.items()} for case in cases]
    points = list(_points(problem, eq, near))
    return _is_plain_step_stable(problem, eq, points, _jacobians(eq, eq.rate, points, size))


def _near(value: float, usual: float) -> float:
    least, most = sorted((usual / _NEAR, usual * _NEAR))
    return min(max(value, least), most) if usual else value


def _is_plain_step_stable(
    problem: Problem, eq: SteeringEquations, points: list[_Point], true: list[Array]
) -> bool:
    """`true` has the Jacobian of the rates at each point."""
    size = len(true[0])
    short = [np.eye(size) + problem.sample_time * slopes for slopes in true]
    long = _jacobians(eq, eq.moved(problem.guidance.step, eq.controls), points, size)
    return _are_stable(problem, true, short, long)


def _is_stiff(problem: Problem, slopes: Array) -> bool:
    """Whether some mode would ring from step to step, or a swing be lost, in a plain step."""
    if not np.isfinite(slopes).all():
        return False
    step, states = _longest_step(problem), len(problem.states)
    rates, further = np.linalg.eigvals(slopes), np.linalg.eigvals(slopes[2:states, 2:states])
    swings = further[np.abs(further.imag) > np.abs(further.real) / 2]
    return bool(
        np.abs(rates).max() > min(_RINGING / step, _FAST / problem.sample_time)
        or np.abs(swings).max(initial=0) > _FAST / max(step, _PATH_STEP)
        or np.abs(np.diagonal(slopes)[states:]).max(initial=0) > _FAST / step
    )


def _fast_states(problem: Problem, slopes: Array) -> set[int]:
    """The states that take part in a fast mode, or in a swing that the filter's step feeds."""
    if not np.isfinite(slopes).all():
        return set()
    time, states = problem.sample_time, len(problem.states)
    fast = _taking_part(slopes, lambda rate: abs(rate) * _longest_step(problem) > _FAST)
    # A path's steps are longer than the guidance's, and carry the further states too.
    further = _taking_part(
        slopes[2:states, 2:states],
        lambda rate: (
            abs(rate) * 2 * _PATH_STEP > _FAST or (rate.real < 0 and abs(1 + time * rate) > 1)
        ),
    )
    return fast | {index + 2 for index in further}


def _taking_part(slopes: Array, is_chosen: Callable[[complex], bool]) -> set[int]:
    """By the participation factors of the chosen modes together, which no choice of units changes.

    Those are the diagonal of the projector on the modes.
    """
    import scipy.linalg  # Slow to import, and few specs need it.

    if not slopes.size:
        return set()
    balanced = scipy.linalg.matrix_balance(slopes, permute=False)[0]
    form, basis, count = scipy.linalg.schur(balanced, "complex", sort=is_chosen)
    if count in (0, len(slopes)):
        return set(range(count))
    chosen, others = slice(count), slice(count, None)
    coupling = scipy.linalg.solve_sylvester(
        form[chosen, chosen], -form[others, others], form[chosen, others]
    )
    projector = basis[:, chosen] @ np.hstack([np.eye(count), coupling]) @ basis.conj().T
    return set(np.flatnonzero(np.abs(projector.diagonal()) > _LEAST_PART).tolist())


def _longest_step(problem: Problem) -> float:
    """Of the guidance and the predictor, in s."""
    return max(problem.guidance.step, problem.steering.delay.value / PREDICTOR_STEPS)


def _grouped(eq: SteeringEquations, stiff: list[int]) -> Stiffness:
    pattern = ca.jacobian(eq.rate[stiff, 0], eq.motion[stiff, 0]).sparsity()
    _, order, starts = (pattern + ca.Sparsity.diag(len(stiff))).scc()
    lone = sorted(stiff[order[start]] for start in starts[:-1] if start + 1 in starts)
    return Stiffness(tuple(lone), tuple(index for index in stiff if index not in lone))


def _linear_steps(problem: Problem, stiffness: Stiffness, true: list[Array]) -> list[list[Array]]:
    """What the filter's step and the guidance's make of a linear motion with these slopes."""
    state, slopes = ca.SX.sym("state", len(true[0])), ca.SX.sym("slopes", *true[0].shape)
    motion, time = StiffMotion(state, slopes @ state, stiffness), problem.sample_time
    ends = motion.filled(state + time * motion.mean_rate(time), motion.moved(problem.guidance.step))
    steps = (ca.Function("step", [state, slopes], [ca.jacobian(end, state)]) for end in ends)
    return [[step(0, each).full() for each in true] for step in steps]


def _are_stable(problem: Problem, true: list[Array], short: list[Array], long: list[Array]) -> bool:
    """Whether the filter's steps, which are `short`, and the guidance's are stable."""
    further = (slice(2, len(problem.states)),) * 2
    return not any(
        _grows_unduly(slopes[further], sample[further], problem.sample_time, has_angles=False)
        or _grows_unduly(slopes, sample, problem.sample_time)
        or _grows_unduly(slopes, stage, problem.guidance.step)
        for slopes, sample, stage in zip(true, short, long, strict=True)
    )


def _points(
    problem: Problem, eq: SteeringEquations, cases: list[dict[str, float]]
) -> Iterator[_Point]:
    """The figure's centre in each case of the conditions, with the further states settled.

    An initial value may be far from any that the state has in flight.
    """
    further = list(range(2, len(problem.states)))
    is_further = ca.DM([index in further for index in range(eq.motion.numel())])
    motion = StiffMotion(eq.motion, is_further * eq.rate, _grouped(eq, further))
    later = motion.filled(motion.moved(_SETTLING_STEP))[0] if motion else eq.motion
    settled = ca.Function("settled", _arguments(eq), [later]).fold(_SETTLING_STEPS)
    for case in cases:
        given = [*problem.condition_values(case), *CALM, *[0.0] * eq.controls.numel()]
        for heading in _HEADINGS:
            start = [*problem.initial_state, heading]
            end = settled(start, given).elements()
            yield end if np.isfinite(end).all() else start, given


def _arguments(eq: SteeringEquations) -> list[ca.SX]:
    return [eq.motion, ca.vertcat(eq.conditions, eq.disturbance, eq.controls)]


def _jacobians(eq: SteeringEquations, of: ca.SX, points: list[_Point], size: int) -> list[Array]:
    """By the motion's first `size` components, at each point."""
    at = ca.Function("slopes", _arguments(eq), [ca.jacobian(of, eq.motion)[:size, :size]])
    return [at(*point).full() for point in points]


def _cases(model: Model, problem: Problem) -> Iterator[tuple[dict[str, float], float]]:
    for case in extremes(model, problem.dynamics.symbols):
        yield from ((case, heading) for heading in _HEADINGS)


def _slopes(model: Model, problem: Problem) -> Iterator[tuple[dict[str, float], Array]]:
    """The states' Jacobian at the figure's centre, in each extreme of the conditions."""
    eq = Equations(problem, has_signals=True)
    conditions = ca.vertcat(eq.parameters, eq.line_length, eq.signals)
    at = ca.Function("slopes", [eq.state, eq.heading, conditions], [ca.jacobian(eq.rate, eq.state)])
    for case, heading in _cases(model, problem):
        values = [case[symbol.name()] for symbol in conditions.elements()]
        yield case, at(problem.initial_state, heading, values).full()


def _grows_unduly(true: Array, step: Array, time: float, has_angles: bool = True) -> bool:
    """Whether states that are stable in continuous time are unstable at this step.

    The line angles need not be stable. With them included, that counts only if the model has a
    fast stable mode, and a step grows clearly more than the continuous motion does.
    """
    if not (true.size and np.isfinite(true).all() and np.isfinite(step).all()):
        return False  # The model has no value there, which the flight code reports.
    rates, growth = np.linalg.eigvals(true), np.abs(np.linalg.eigvals(step)).max()
    if not has_angles:
        return bool(rates.real.max() < -_GROWTH and growth > 1 + _GROWTH)
    is_fast = (time * np.abs(rates) > _FAST) & (rates.real < 0)
    most = max(1.0, math.exp(min(time * rates.real.max(), 50)))
    return bool(is_fast.any() and growth > 1.05 * most)


def _require_stable(
    model: Model, case: dict[str, float], true: Array, step: Array, time: float, first: int = 0
) -> None:
    """Of the states from the index `first` on."""
    true, step = true[first:, first:], step[first:, first:]
    if _grows_unduly(true, step, time, has_angles=first == 0):
        rates, shapes = np.linalg.eig(true)
        worst = np.argmax(np.where(rates.real < 0, np.abs(1 + time * rates), 0))
        name = model.states[first + int(np.argmax(np.abs(shapes[:, worst])))].name
        longest = -rates[worst].real / abs(rates[worst]) ** 2
        raise model.rates[name].call.error(
            f"the state {name} swings with a time constant of {1 / abs(rates[worst]):.2g} s"
            f"{described(case, extremes(model, ())[0])}, and would grow in steps of {time:g} s: "
            f"damp it, put its steady value in its place, or lower sample_time to {longest:.2g}",
            "rates",
            model.rates[name].entry,
        )
