"""What a call can report. The C header gets the same bits, which never change their values."""

import enum


class Status(enum.IntFlag):
    OK = 0
    SOFTENED = 1 << 0
    PATH_DOES_NOT_FIT = 1 << 1
    PATH_FAILED = 1 << 2
    BAD_PARAMETERS = 1 << 3
    SOLVER_CAPPED = 1 << 4
    SOLVER_FAILED = 1 << 5
    BAD_MEASUREMENT = 1 << 6
    MEASUREMENT_JUMP = 1 << 7
    MEASUREMENT_LOST = 1 << 8
    HEADING_UNKNOWN = 1 << 9
    PARAMETERS_UPDATED = 1 << 10
    FIT_DAMPED = 1 << 11
    FIT_REJECTED = 1 << 12
    MEASUREMENT_FROZEN = 1 << 13
    MEASUREMENT_BIASED = 1 << 14
    HEADING_LOST = 1 << 15
    PATH_STALE = 1 << 16
    MODEL_FAILED = 1 << 17
    NOT_FOLLOWING = 1 << 18
    SATURATED = 1 << 19
    STEERING_REVERSED = 1 << 20
    LINES_TWISTED = 1 << 21
    GROUND_AHEAD = 1 << 22
    TOO_SLOW = 1 << 23
    NOT_READY = 1 << 24
    BUSY = 1 << 25
    CANNOT_PARK = 1 << 26
    FORCE_LOST = 1 << 27
    WORK_DEFERRED = 1 << 28


MEANINGS = {
    Status.SOFTENED: "The plan crosses a soft constraint.",
    Status.PATH_DOES_NOT_FIT: "The path exceeds the window or the heading limit.",
    Status.PATH_FAILED: "No closed path was found, so the old one was kept.",
    Status.BAD_PARAMETERS: "Parameters out of bounds were refused.",
    Status.SOLVER_CAPPED: "The solver reached its iteration cap; its best plan was used.",
    Status.SOLVER_FAILED: "The solver failed; the command follows the path's heading.",
    Status.BAD_MEASUREMENT: "A measurement was refused, and the model stood in for it.",
    Status.MEASUREMENT_JUMP: "It was refused for jumping, not for being an impossible value.",
    Status.MEASUREMENT_LOST: "No good line angles for too long: flying blind.",
    Status.HEADING_UNKNOWN: "The heading is still being found, so the steering is neutral.",
    Status.PARAMETERS_UPDATED: "A fit has changed the parameters.",
    Status.FIT_DAMPED: "A fit was mediocre, far off or at a bound, and was taken only in part.",
    Status.FIT_REJECTED: "A fit was poorly excited, poor or out of bounds; the old values stand.",
    Status.MEASUREMENT_FROZEN: "A line angle or the heading was refused for being stuck.",
    Status.MEASUREMENT_BIASED: "The elevation or the heading has slipped or drifted.",
    Status.HEADING_LOST: "The heading has to be found again, or is overdue.",
    Status.PATH_STALE: "Planning keeps failing, so the path is one for other conditions.",
    Status.MODEL_FAILED: "The model gave a NaN or an infinity where the kite is or will be.",
    Status.NOT_FOLLOWING: "Recovering: the kite does not turn as it is steered.",
    Status.SATURATED: "Recovering: the actuator has been at its limit for too long.",
    Status.STEERING_REVERSED: "Recovering: the steering acted the wrong way. The gain is reversed.",
    Status.LINES_TWISTED: "Recovering: the kite has turned a whole turn from its figure.",
    Status.GROUND_AHEAD: "Recovering: the kite is bound for the ground.",
    Status.TOO_SLOW: "There is too little wind for the kite's weight: it may stall.",
    Status.NOT_READY: "Init has failed or never ran, so nothing was done.",
    Status.BUSY: "The last parameters that were posted have not been taken up yet.",
    Status.CANNOT_PARK: "The kite is too heavy to hang still in this wind, so it keeps moving.",
    Status.FORCE_LOST: "No good tether force for too long: the winch stops.",
    Status.WORK_DEFERRED: "The step's budget ran out. The plan keeps its limits; work goes on.",
}

ALARMS = (
    Status.NOT_FOLLOWING
    | Status.SATURATED
    | Status.STEERING_REVERSED
    | Status.LINES_TWISTED
    | Status.GROUND_AHEAD
)
FAULTS = (
    Status.SOLVER_CAPPED
    | Status.SOLVER_FAILED
    | Status.BAD_MEASUREMENT
    | Status.MEASUREMENT_LOST
    | Status.MEASUREMENT_BIASED
    | Status.HEADING_LOST
    | Status.PATH_STALE
    | Status.MODEL_FAILED
    | Status.TOO_SLOW
    | Status.NOT_READY
    | Status.FORCE_LOST
    | ALARMS
)
