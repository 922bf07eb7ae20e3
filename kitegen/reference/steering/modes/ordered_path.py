"""Where each order has stored paths of its own, an order is carried out by changing the path."""

from dataclasses import replace

from kitegen.contract.modes import FlightMode
from kitegen.reference.common.mode import Situation
from kitegen.reference.steering.estimation.estimator import Estimator
from kitegen.reference.steering.inputs import Inputs
from kitegen.reference.steering.modes.orders import Orders
from kitegen.reference.steering.modes.own_orders import OwnOrders
from kitegen.reference.steering.modes.pilot import Pilot
from kitegen.reference.steering.paths.choice import PathChoice


def take_ordered_path(
    choice: PathChoice,
    orders: Orders | OwnOrders,
    estimator: Estimator,
    inputs: Inputs,
    pilot: Pilot,
    now: Situation,
) -> tuple[FlightMode, Situation]:
    """Put the path for the crew's order, or for an alarm's, in place.

    Gives the order that is left for the state machine: to fly that path, or to hang.
    """
    order = FlightMode.PARK if orders.alarms.wants_parking else orders.order
    # From a hang, the way to a cycle leads down to the figure.
    if order == FlightMode.PUMP and (estimator.is_aloft or inputs.holds_line):
        order = FlightMode.FIGURE
    is_new, is_piloted = (
        choice.obey(order, estimator.conditions, estimator.motion),
        pilot.is_steering,
    )
    now = replace(now, has_moved=now.has_moved or is_new or is_piloted, is_piloted=is_piloted)
    inputs.resting = choice.held
    left = FlightMode.PARK if choice.cannot_park or choice.hangs(order) else FlightMode.FIGURE
    return left, replace(now, can_park=not choice.cannot_park)
