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


MEANINGS = {
    Status.SOFTENED: "The plan crosses a soft constraint.",
    Status.PATH_DOES_NOT_FIT: "The path exceeds the window or the heading limit.",
    Status.PATH_FAILED: "No closed path was found, so the old one was kept.",
    Status.BAD_PARAMETERS: "Parameters out of bounds were refused.",
    Status.SOLVER_CAPPED: "The solver reached its iteration cap; its best plan was used.",
    Status.SOLVER_FAILED: "The solver failed; the command follows the path's heading.",
    Status.BAD_MEASUREMENT: "A measurement was refused, and the model stood in for it.",
    Status.MEASUREMENT_JUMP: "It was refused for jumping, not for being an impossible value.",
    Status.MEASUREMENT_LOST: "No good line angles for too long: steering for the zenith, blind.",
    Status.HEADING_UNKNOWN: "The heading is still being found, so the steering is neutral.",
    Status.PARAMETERS_UPDATED: "A fit has changed the parameters.",
    Status.FIT_DAMPED: "A fit was mediocre, far off or at a bound, and was taken only in part.",
    Status.FIT_REJECTED: "A fit was poorly excited, poor or out of bounds; the old values stand.",
    Status.MEASUREMENT_FROZEN: "The line angles were refused for no longer changing at all.",
}

FAULTS = (
    Status.SOLVER_CAPPED | Status.SOLVER_FAILED | Status.BAD_MEASUREMENT | Status.MEASUREMENT_LOST
)
