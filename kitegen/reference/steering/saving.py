"""What the steering scheme does around a saved state."""

import dataclasses
from types import SimpleNamespace
from typing import Any

import numpy as np

from kitegen.contract.constants.common import FASTEST_REEL, USUAL_OUTAGE
from kitegen.contract.constants.kinematic import FIRST_TRACTION_SHARE
from kitegen.contract.constants.steering import DUE_KNOTS, PATH_POINTS
from kitegen.contract.modes import MODES
from kitegen.interface import Solution
from kitegen.ir.steering import filter_layout, fitted_parameters
from kitegen.reference.common.crosscheck import Expectation
from kitegen.reference.common.members import Converted, Twins, assigned, element
from kitegen.reference.common.mode import Mode
from kitegen.reference.common.saving import Outage, Saving, between_knots, knots_of
from kitegen.reference.steering.actuator import Actuator
from kitegen.reference.steering.estimation import predictor
from kitegen.reference.steering.estimation.estimator import Estimator
from kitegen.reference.steering.estimation.sensor_rate import SensorRate
from kitegen.reference.steering.guidance.tracker import Tracker
from kitegen.reference.steering.kinematic.reel_out_search import ReelOutSearch
from kitegen.reference.steering.kinematic.stall import Stall
from kitegen.reference.steering.kinematic.winch import Winch
from kitegen.reference.steering.paths.path import Figure
from kitegen.reference.steering.paths.planner import Planner
from kitegen.reference.steering.paths.stored import PlacedPath, placed_paths
from kitegen.reference.steering.station.pull_check import PullCheck
from kitegen.reference.steering.station.winch_monitor import WinchMonitor


def _level(index: int) -> Converted:
    def put(winch: Winch, level: float) -> None:
        winch._levels = winch._levels or [0.0, 0.0]
        winch._levels[index] = level

    return Converted(lambda winch: winch._levels[index] if winch._levels else 0.0, put)


_BLOCKS: Twins = {
    Estimator: {
        "sensor_bias": element("_sensor_offsets", 0),
        "sensor_crab": element("_sensor_offsets", 1),
        "base": Converted(lambda x: x._base.swing, lambda x, new: setattr(x._base, "swing", new)),
        "conditions": Converted(lambda x: x),
        "settled": Converted(
            lambda x: SimpleNamespace(speed_ratio=x.settled_ratio, parameter=x._settled),
            lambda x, new: assigned(x, settled_ratio=new.speed_ratio, _settled=new.parameter),
        ),
    },
    SensorRate: {
        "last": Converted(lambda x: x._last or (0.0, 0.0), lambda x, new: assigned(x, _last=new)),
        "interval": Converted(
            lambda x: 0.0 if x._last is None else x._interval,
            lambda x, new: assigned(x, _interval=new) if new else assigned(x, _last=None),
        ),
    },
    Solution: {"plan": "commands"},
    Figure: {
        "figure": Converted(lambda x: x, lambda _, new: new),
        "start": Converted(lambda x: x.points[0], lambda x, new: assigned(x, points=new[None])),
    },
    PlacedPath: {
        "index": Converted(lambda x: x.index, lambda x, new: placed_paths(x._problem)[new])
    },
    Stall: {
        "mean_lack": Converted(lambda x: 1 - x._mean, lambda x, new: assigned(x, _mean=1 - new))
    },
    Winch: {
        "quick": _level(0),
        "slow": _level(1),
        "has_force": Converted(
            lambda x: bool(x._levels), lambda x, new: x if new else assigned(x, _levels=[])
        ),
    },
    ReelOutSearch: {
        "share": Converted(
            lambda x: 0.0 if x.share == FIRST_TRACTION_SHARE else x.share,
            lambda x, new: assigned(x, share=new or FIRST_TRACTION_SHARE),
        )
    },
    WinchMonitor: {"load_cell": "_force_monitor"},
}


class SteeringSaving(Saving):
    @property
    def _winch(self) -> Any:
        """The block that takes the crew's order to hold the drum."""
        return self._controller._winch_monitor or self._controller._pumping

    def _twins(self) -> Twins:
        names = [each.name for each in fitted_parameters(self._problem)]

        def put_trusted(check: PullCheck, values: list[float]) -> None:
            known = dict(zip(names, values, strict=True))
            check.trusted = {each.name: known[each.name] for each in check._fitted}

        trusted = Converted(lambda x: [x.trusted.get(name, 0.0) for name in names], put_trusted)
        return {
            **_BLOCKS,
            PullCheck: {"trusted": trusted},
            type(self._controller): {
                "measurements": Converted(lambda x: x._measurements.channels),
                "reel": Converted(lambda x: x._line.reel),
                "pursuit": "_route",
                "path": Converted(
                    lambda x: x._route.path, lambda x, new: setattr(x._route, "path", new)
                ),
                "guidance": Converted(
                    lambda x: x._outer.plan, lambda x, new: setattr(x._outer, "plan", new)
                ),
            },
        }

    def _summary(self) -> dict[str, Any]:
        controller = self._controller
        queues, winch = controller._actuator.inputs._due, self._winch
        return {
            "variance": controller.estimator._covariance.diagonal(),
            "steering": knots_of(controller._actuator._positions),
            "order": controller.orders.order.number,
            "sent": [due[n] for due, n in zip(queues, self._problem.input_delays, strict=True)],
            "due": [knots_of(due, DUE_KNOTS) for due in queues],
            "due_length": [len(due) for due in queues],
            "holds_drum": not winch._is_enabled,
            "has_winch_order": winch._has_new_order,
        }

    def _resume(self, summary: SimpleNamespace, outage: Outage) -> None:
        controller = self._controller
        if MODES[summary.order] in self._problem.orders:
            controller.set_mode(MODES[summary.order])
        self._resume_winch(summary, outage)
        self._resume_estimates(summary, outage)
        if self._problem.paths:
            estimator = controller.estimator
            controller.figure.on_line(controller.model, estimator.conditions, estimator.motion)
        else:
            self._resume_figure()
        if controller.mode != Mode.STARTING and not controller.mode.is_neutral:
            self._resume_plan()

    def _resume_winch(self, summary: SimpleNamespace, outage: Outage) -> None:
        controller, problem = self._controller, self._problem
        pumping = controller._pumping
        for reel in (controller._line.reel, pumping.monitor.reel):
            if not reel.has_failed:  # The line has run on unseen.
                reel.forget()
        if problem.has_winch:
            self._winch._is_enabled = not summary.holds_drum
            self._winch._has_new_order = bool(summary.has_winch_order)
        if outage.is_long:  # No drive runs on for so long without commands.
            pumping.winch.reel_speed, pumping.winch._levels = 0.0, []
        for j, delay in enumerate(problem.input_delays):
            length = summary.due_length[j]
            if not (outage.is_long and problem.reeling_inputs[j]) and length > delay:
                due = between_knots(summary.due[j * DUE_KNOTS :][:DUE_KNOTS], length).tolist()
                due[delay] = summary.sent[j]
                controller._actuator.inputs._due[j] = due

    def _resume_estimates(self, summary: SimpleNamespace, outage: Outage) -> None:
        controller, problem = self._controller, self._problem
        estimator, actuator = controller.estimator, controller._actuator
        estimator.signals = controller._signals.now
        for channel in controller._measurements.channels:
            self._resume_gate(channel.gate, outage)
        estimator._covariance = self._resumed_covariance(
            summary.variance, filter_layout(problem)["HEADING"], estimator.expected, outage
        )
        if not estimator.has_heading:
            estimator.expected = Expectation()
        elif line := problem.line_state:
            estimator._covariance[line, line] += (USUAL_OUTAGE * FASTEST_REEL) ** 2
        # The gap says nothing of the sensor's rate.
        estimator._sensor_rate._age = problem.samples(problem.faults.believe_after)

        if outage.is_long:
            controller._actuator = Actuator(problem, actuator.sent, actuator.inputs)
        else:
            actuator._positions = between_knots(summary.steering, problem.history_length)
        for _ in range(outage.samples if controller.mode != Mode.STARTING else 0):
            actuator.move(estimator.parameters["lag"])
            estimator.advance(actuator)

    def _resume_figure(self) -> None:
        """One flight round the figure gives its points. A new one is then planned from it."""
        model, route = self._controller.model, self._controller._route
        figure, half_way = route.path, (np.arange(PATH_POINTS) + 0.5) / PATH_POINTS
        states, *_, factors = model.glide(
            figure.conditions,
            figure.start,
            figure.heading(half_way),
            figure.bend(half_way) / figure.period,
            figure.period / PATH_POINTS,
        )
        points = np.vstack([figure.start, states[:-1]])
        route.path = dataclasses.replace(figure, points=points, paces=factors / figure.period)
        route._planner = Planner(model, route.path)
        route._planner.is_outdated = True

    def _resume_plan(self) -> None:
        """The first step starts from this plan, and makes a new one."""
        controller = self._controller
        ahead = predictor.look_ahead(*controller._known)
        controller._watch_for_stall(ahead)
        outer, interval = controller._outer, self._problem.guidance.interval
        outer.tracker = Tracker(self._problem, (0.0, 0.0), (0.0, 0.0, 0.0), 0.0, interval)
        mode = controller.mode
        outer.step(mode, mode, ahead, controller._actuator, controller._stall.drop)
        outer.tracker.age = interval
