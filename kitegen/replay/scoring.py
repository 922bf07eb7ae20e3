"""The usual figures of a replay, from the estimates and the forecasts of an exact one."""

import math

import numpy as np
from numpy.typing import NDArray

from kitegen.contract.status import Status
from kitegen.ir.problem import LINE_LENGTH, Problem
from kitegen.logs.black_box import BlackBox, Call, Gap
from kitegen.logs.phase import Phase, records
from kitegen.replay import run
from kitegen.replay.measurements import Forecast, Foretelling, held
from kitegen.replay.rerun import Rerun

_UNSEEN = run.BLIND | Status.BAD_MEASUREMENT  # The angles of such a step are no yardstick.


def rows_to_look_at(box: BlackBox) -> NDArray[np.bool_]:
    """Those after which the replay asks for the parameters and for a forecast."""
    every = math.ceil(run.FORECAST_INTERVAL / box.header.sample_time)
    wanted: NDArray[np.bool_] = (np.arange(len(box.steps)) % every == 0) | _has(box, run.FITS)
    ends = [event.row for event in box.events if isinstance(event, Gap | Call)]
    wanted[[row - 1 for row in (*ends, len(wanted)) if row > 0]] = True
    return wanted


def scored(problem: Problem, box: BlackBox, rerun: Rerun, ahead: float) -> run.Replay:
    result, status, rows = run.Replay(), box.status, rerun.rows
    result.refused_samples = int(_has(box, Status.BAD_MEASUREMENT)[rows].sum())
    result.surprised_samples = int(_has(box, Status.MEASUREMENT_SURPRISE)[rows].sum())
    is_seen, theta, phi = ~_has(box, _UNSEEN), box.given("theta"), box.given("phi")
    steering, later = box.sent("steering"), max(round(ahead / problem.sample_time), 1)
    known = result.parameters = problem.defaults
    for number, stretch in enumerate(rerun.stretches):
        phase = _phase(problem, box, stretch)
        foretelling = Foretelling(problem, phase, None) if problem.measurements else None
        last_forecast = last_estimate = -math.inf
        next_update = phase.time[0] + run.UPDATE_INTERVAL
        for row in stretch:
            if foretelling and row > stretch.start:
                foretelling.send(steering[row - 1], result.parameters["lag"])
            if row not in rerun.looks:
                continue
            values, states, forecast = rerun.looks[row]
            time, flags = float(box.time[row]), Status(int(status[row]))
            result.parameters = dict(zip(box.header.parameters, values.tolist(), strict=True))
            # A stored path is never planned again, so no status tells when the estimates move.
            if problem.paths and time >= next_update:
                next_update += run.UPDATE_INTERVAL
                flags |= Status.PARAMETERS_UPDATED if result.parameters != known else Status.OK
            if flags & run.FITS:
                result.note_fit(run.Update(time, result.parameters, flags, number), known)
                known = result.parameters
            if problem.has_estimated_states and time >= last_estimate + run.ESTIMATE_INTERVAL:
                result.estimates.append((time, states))
                last_estimate = time
            target = row + later
            is_due = time >= last_forecast + run.FORECAST_INTERVAL
            if not (is_due and target in stretch and is_seen[row] and is_seen[target]):
                continue
            last_forecast = time
            result.note_forecast(forecast, float(box.time[target]), theta[target], phi[target])
            if foretelling and time >= phase.time[0] + run.RUN_IN:
                at = row - stretch.start
                conditions = {**result.parameters, LINE_LENGTH: float(phase.line_length[at])}
                conditions |= {name: float(phase.signals[name][at]) for name in phase.signal_names}
                motion = np.r_[states, box.steps["output"]["heading"][row]]
                expected = Forecast(time, time + ahead, motion, forecast, conditions)
                foretelling.check(expected, steering[row], result.measurements)
    return result


def _has(box: BlackBox, flags: Status) -> NDArray[np.bool_]:
    found: NDArray[np.bool_] = box.status & int(flags) != 0
    return found


def _phase(problem: Problem, box: BlackBox, stretch: range) -> Phase:
    rows, count = slice(stretch.start, stretch.stop), len(stretch)
    signals = {
        signal.name: np.nan_to_num(held(box.given(signal.name)[rows]), nan=signal.nominal)
        for signal in problem.signals
    }
    theta, phi, length = (held(box.given(name)[rows]) for name in ("theta", "phi", "line_length"))
    return Phase(
        time=box.time[rows],
        theta=theta,
        phi=phi,
        line_length=length,
        steering=box.sent("steering")[rows],
        signals=records(signals, count),
        measurements=records(
            {m.name: box.given(m.name)[rows] for m in problem.measurements}, count
        ),
        inputs=records({each.name: box.sent(each.name)[rows] for each in problem.inputs}, count),
    )
