"""Which parts of the flight code a problem needs."""

from kitegen.contract.modes import FlightMode
from kitegen.ir.path_table import has_choice
from kitegen.ir.problem import Problem
from kitegen.ir.room import searches_room


def features(problem: Problem) -> dict[str, bool]:
    """What the runtime's `#if KG_HAS_...` ask of the spec. The scheme adds its own."""
    return {
        "SIGNALS": bool(problem.signals),
        "SETTINGS": bool(problem.settings),
        "SCHEDULE": problem.steering.schedule is not None,
        "MOVING_PATH": problem.moves_path,
        "ROOM_SEARCH": searches_room(problem),
        "DIRECTIONS": any(parameter.wraps for parameter in problem.parameters),
        "PARKING": FlightMode.PARK in problem.orders,
        "PUMP_ORDER": FlightMode.PUMP in problem.orders,
        "PUMPING": problem.pumping is not None,
        "STATION": problem.station is not None,
        "DEPOWER": bool(problem.station and problem.station.depower),
        "WINCH": problem.has_winch,
        "COMPASS": bool(problem.compass),
        "WIND_SEARCH": problem.sought_direction is not None,
        "GENERAL": problem.is_general,
        "KINEMATIC": not problem.has_own_turn_law,
        "INPUTS": bool(problem.inputs),
        "ESTIMATES": problem.has_estimated_states,
        "LINE_STATE": problem.line_state is not None,
        "MEASUREMENTS": bool(problem.measurements),
        "READINGS": bool(problem.readings),
        "STORED_PATH": bool(problem.paths),
        "PATH_CHOICE": has_choice(problem),
        "DIRECTION_STATE": bool(problem.figure.azimuth_state),
        "WINDING": problem.path_winds,
        "INERTIA": problem.has_inertia,
        "LEAST_AIRSPEED": bool(problem.least_airspeed),
        "RIGID_WING": problem.is_rigid_wing,
        "BASE": bool(problem.estimator.base_period or problem.estimator.base_tilt),
        "BASE_MOTION": bool(problem.estimator.base_period),
        "BASE_HEAVE": bool(problem.estimator.base_heave) and not problem.has_own_turn_law,
        "BASE_TILT": bool(problem.estimator.base_tilt),
    }
