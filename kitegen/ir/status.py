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


MEANINGS = {
    Status.SOFTENED: "The plan crosses a soft constraint.",
    Status.PATH_DOES_NOT_FIT: "The path exceeds the window or the heading limit.",
    Status.PATH_FAILED: "No closed path was found, so the old one was kept.",
    Status.BAD_PARAMETERS: "Parameters out of bounds were refused.",
    Status.SOLVER_CAPPED: "The solver reached its iteration cap; its best plan was used.",
    Status.SOLVER_FAILED: "The solver failed; the command follows the path's heading.",
    Status.BAD_MEASUREMENT: "A measurement was refused; the step coasted on its model.",
}

FAULTS = Status.SOLVER_CAPPED | Status.SOLVER_FAILED | Status.BAD_MEASUREMENT
