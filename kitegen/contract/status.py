"""What a call can report. A bit never changes its value.

In the C, bits 0 to 31 are `output.status`, and bits 32 to 62 are `output.more_status`. Bit 31 of
each word stays free, since an FMU's integers are signed. A new status takes the next bit from 32.
"""

import enum
import functools

WORD = 32  # bits

# A fault makes `ok` false. An alarm is a fault that also starts a recovery.
_NOTE, _FAULT, _ALARM = range(3)
_DECLARED: dict[int, tuple[int, str]] = {}


def _bit(number: int, kind: int, meaning: str) -> int:
    _DECLARED[1 << number] = kind, meaning
    return 1 << number


class Status(enum.IntFlag):
    # The reference combines dozens of flags in a step, which takes Python a microsecond each.
    __or__ = functools.lru_cache(1024, typed=True)(enum.IntFlag.__or__)
    __and__ = functools.lru_cache(1024, typed=True)(enum.IntFlag.__and__)

    OK = 0
    SOFTENED = _bit(0, _NOTE, "The plan crosses a soft constraint.")
    PATH_DOES_NOT_FIT = _bit(
        1, _NOTE, "No figure that the kite can fly keeps the constraints and the heading limit."
    )
    PATH_FAILED = _bit(
        2, _NOTE, "No closed path was found. A call changes nothing; a step keeps the old path."
    )
    BAD_PARAMETERS = _bit(3, _NOTE, "Parameters out of bounds were refused, and nothing changed.")
    SOLVER_CAPPED = _bit(
        4, _FAULT, "The solver reached its iteration cap, and its best plan was used."
    )
    SOLVER_FAILED = _bit(
        5,
        _FAULT,
        "The solver failed. The command follows the path's heading, and the next solve starts "
        "cold.",
    )
    BAD_MEASUREMENT = _bit(6, _FAULT, "A measurement was refused, and the model stood in for it.")
    MEASUREMENT_JUMP = _bit(
        7, _NOTE, "With `BAD_MEASUREMENT`: it was a possible value, but jumped."
    )
    MEASUREMENT_LOST = _bit(
        8, _FAULT, "No good line angles for longer than `max_dropout`. Your supervisor should act."
    )
    HEADING_UNKNOWN = _bit(
        9,
        _NOTE,
        "The heading is being found, and the steering is neutral. It lasts while the kite "
        "stands still.",
    )
    PARAMETERS_UPDATED = _bit(10, _NOTE, "A fit has changed the estimates.")
    FIT_DAMPED = _bit(
        11, _NOTE, "A fit was mediocre, far off or at a bound, and was taken only in part."
    )
    FIT_REJECTED = _bit(
        12, _NOTE, "A fit of the steering or of the model was of no use, and its old values stand."
    )
    MEASUREMENT_FROZEN = _bit(13, _NOTE, "With `BAD_MEASUREMENT`: a sensor or a signal is stuck.")
    MEASUREMENT_BIASED = _bit(14, _FAULT, "The elevation or the heading has slipped or drifted.")
    HEADING_LOST = _bit(
        15,
        _FAULT,
        "With `HEADING_UNKNOWN`: it had been known, or the angles have stood still in "
        "mid-window for 1 s.",
    )
    PATH_STALE = _bit(
        16,
        _FAULT,
        "Planning has failed twice running, so the path is one for other conditions. It goes "
        "on being tried.",
    )
    MODEL_FAILED = _bit(
        17, _FAULT, "Your equations gave a NaN or an infinity where the kite is or will be."
    )
    NOT_FOLLOWING = _bit(18, _ALARM, "The kite does not turn as it is steered.")
    SATURATED = _bit(19, _ALARM, "The actuator has been at its limit for too long.")
    STEERING_REVERSED = _bit(
        20, _ALARM, "The steering acted the wrong way, and the gain's sign has been changed."
    )
    LINES_TWISTED = _bit(21, _ALARM, "The kite has flown a whole turn.")
    GROUND_AHEAD = _bit(22, _ALARM, "The kite is bound for the ground.")
    TOO_SLOW = _bit(23, _FAULT, "There is too little wind for the kite's weight, and it may stall.")
    NOT_READY = _bit(24, _FAULT, "`init` has failed or never ran.")
    BUSY = _bit(25, _NOTE, "The last post has not been taken up yet.")
    CANNOT_PARK = _bit(
        26,
        _NOTE,
        "The kite is too heavy to stay near the zenith in this wind, so it keeps to its figure.",
    )
    FORCE_LOST = _bit(
        27, _FAULT, "The tether force is missing, stuck or too low for a kite that flies."
    )
    WORK_DEFERRED = _bit(
        28,
        _NOTE,
        "The step's budget ran out. The plan keeps the hard limits, and the work goes on in "
        "the next step.",
    )
    FAULT_IN_MORE = _bit(29, _FAULT, "`more_status` holds a fault.")
    LINE_LENGTH_LOST = _bit(32, _FAULT, "No good line length for longer than `max_dropout`.")
    REEL_NOT_FOLLOWING = _bit(
        33,
        _FAULT,
        "The line length does not follow the commanded reel speed: the drum has stalled or "
        "runs away, or the length sensor is stuck.",
    )
    DEPOWER_JAMMED = _bit(34, _FAULT, "The depower no longer changes the kite's pull as it did.")
    OVERLOAD = _bit(35, _FAULT, "The tether force is above `max_force`.")
    LINE_SLACK = _bit(
        36,
        _FAULT,
        "The tether force is under half of the least that is held, or under `min_force` while "
        "the drum reels in at nearly full speed.",
    )
    ON_GROUND = _bit(37, _FAULT, "The kite is low and does not pull, so it has landed.")
    WINCH_HELD = _bit(38, _NOTE, "The drum is brought to rest, by `set_winch` or for a fault.")
    MEASUREMENT_SURPRISE = _bit(
        39,
        _FAULT,
        "One of the spec's measurements has disagreed with the model for some time. It is not used "
        "until it agrees again.",
    )


MEANINGS = {Status(bit): meaning for bit, (_, meaning) in _DECLARED.items()}
FAULTS = Status(sum(bit for bit, (kind, _) in _DECLARED.items() if kind != _NOTE))
ALARMS = Status(sum(bit for bit, (kind, _) in _DECLARED.items() if kind == _ALARM))


def words(status: Status) -> tuple[int, int]:
    """The C's `status` and `more_status`."""
    more, first = divmod(int(status), 1 << WORD)
    return first, more


def summarised(status: Status) -> Status:
    """With the bit that tells firmware which reads only the first word of a fault in the second."""
    return status | Status.FAULT_IN_MORE if words(status & FAULTS)[1] else status
