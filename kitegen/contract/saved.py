"""What a saved state holds. The C's tables and the reference's reader both follow from this.

Each member goes by its name in the C's `kg_controller`. The reference's attribute has the same
name, with or without a leading underscore, or an entry in a `saving` module of the reference.
A member under `summary` is worked out for the occasion, by the scheme's `kg_resume.c` and its twin.
"""

import enum
import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from kitegen.contract.filter import BASE_COMPONENTS
from kitegen.contract.modes import MODES, Mode

MARK = 0x536B  # "kS"
FORMAT_VERSION = 1
HEAD = struct.Struct("<HHII")  # The mark, the version, the build's identity, the layout's digest.
SUMMARY = "summary"


class RestoreResult(enum.IntEnum):
    meaning: str

    def __new__(cls, number: int, meaning: str = "") -> "RestoreResult":
        result = int.__new__(cls, number)
        result._value_, result.meaning = number, meaning
        return result

    RESTORED = 0, "the flight goes on from the saved state"
    RESTORE_NOT_READY = 1, "init has not succeeded"
    RESTORE_TOO_SHORT = 2, "there are too few bytes, so the state was cut short"
    RESTORE_SPOILT = 3, "the checksum does not match, so the state is spoilt or was never written"
    RESTORE_OTHER_FORMAT = 4, "the state has another format, so another release saved it"
    RESTORE_OTHER_BUILD = 5, "another build saved the state"
    RESTORE_IMPOSSIBLE = 6, "the state holds a number that no controller can have"


class Kind(enum.Enum):
    """Each has its code in `packing.layout`."""

    EXACT = "r"  # A real, to its last bit.
    FLOAT = "f"  # A real, rounded to single precision.
    BYTE = "B"  # A flag or a choice.
    WORD = "I"  # A count, an index or a set of bits.


Size = int | str  # A number, or a name that ir/saved_layout.py gives one.


@dataclass(frozen=True)
class Member:
    name: str  # With [] in it, `count` is that array's length. Else it is the member's own.
    kind: Kind
    count: Size | None = None  # None for a single number.
    most: Size = 0  # Of a whole number.
    needs: tuple[str, ...] = ()  # Features of the build, with a leading ! for those it must lack.


LARGEST_COUNT = 2**30
_ALL_BITS = 2**32 - 1


def _of(
    block: str,
    needs: str = "",
    *,
    each: Size | None = None,
    exact: str = "",
    floats: str = "",
    flags: str = "",
    counts: str = "",
    bits: str = "",
    choices: Mapping[str, int] | None = None,
    indices: Mapping[str, str] | None = None,
) -> Iterator[Member]:
    """Names are separated by spaces, and `name*SIZE` is an array. `each` is for a block with [].

    `choices` and `indices` give the largest value of each name.
    """
    groups: list[tuple[str, Kind, Size]] = [
        *((names, Kind.WORD, most) for names, most in (indices or {}).items()),
        *((names, Kind.BYTE, most) for names, most in (choices or {}).items()),
        (exact, Kind.EXACT, 0),
        (floats, Kind.FLOAT, 0),
        (flags, Kind.BYTE, 1),
        (counts, Kind.WORD, LARGEST_COUNT),
        (bits, Kind.WORD, _ALL_BITS),
    ]
    for names, kind, most in groups:
        for name, _, size in (word.partition("*") for word in names.split()):
            count = int(size) if size.isdigit() else size or each
            yield Member(f"{block}.{name}".lstrip("."), kind, count, most, tuple(needs.split()))


def _gate(block: str, needs: str = "", each: Size | None = None) -> Iterator[Member]:
    return _of(block, needs, each=each, floats="accepted[0]", flags="seen", counts="age")


def _stuck_sensor(block: str, needs: str = "", each: Size | None = None) -> Iterator[Member]:
    """A sensor that was stuck before the reset has to be known for that after it."""
    return _of(
        block,
        needs,
        each=each,
        exact="last",
        floats="step noise_score",
        counts="run hold[0] hold[1]",
        choices={"verdict": 2},
    )


def _signals(block: str) -> Iterator[Member]:
    yield from _of(block, "SIGNALS", floats="reading*SIGNALS now*SIGNALS mean*SIGNALS")
    yield from _gate(f"{block}.gate[]", "SIGNALS", "SIGNALS")
    yield from _stuck_sensor(f"{block}.stuck[]", "SIGNALS", "SIGNALS")


def _conditions(block: str, needs: str = "") -> Iterator[Member]:
    yield from _of(block, needs, floats="parameters*PARAMETERS line_length")
    yield from _of(block, f"{needs} SIGNALS", floats="signal*SIGNALS")


def _figure(block: str, needs: str = "") -> Iterator[Member]:
    """What the points of a planned path follow from."""
    yield from _conditions(f"{block}.conditions", needs)
    yield from _of(f"{block}.figure", needs, floats="start*STATES amplitude offset")
    yield from _of(block, needs, flags="fits")


def _reel_monitor(block: str, needs: str) -> Iterator[Member]:
    return _of(block, needs, floats="last_length error", flags="has_failed")


def _force_monitor(block: str, needs: str) -> Iterator[Member]:
    times = "slack_time implausible_time sound_time"
    return _of(block, needs, floats=f"force {times}", flags="has_reading has_failed")


_COMMON = (
    *_of("", choices={"mode": max(Mode)}),
    *_of(SUMMARY, exact="posted*PARAMETERS", flags="has_post"),
    *_of(SUMMARY, floats="variance*FILTER_SIZE steering*PAST_KNOTS", bits="alarms*2"),
    *_of("estimator.expected", floats="change*3 speed_ratio climb_error"),
    *_of("estimator.expected", "PARKING", floats="carried", flags="is_aloft"),
    *_of("screen", floats="elevation_error elevation_doubt angles.accepted[1]"),
    *_of("screen.crosscheck", floats="usual_square watched", flags="is_off_course"),
    *_gate("screen.angles"),
    *_gate("screen.line_length"),
    *_stuck_sensor("screen.stuck[]", each=3),
    *_stuck_sensor("screen.stuck_line"),
    *_of("monitor", floats="steered turned steered_steered steered_turned turned_turned"),
    *_of("monitor", floats="saturated clear watched", flags="is_high is_wide"),
)

HEADING_STATE = (
    *_COMMON,
    *_of(SUMMARY, exact="command sent", floats="commands*PAST_KNOTS"),
    *_of("history", exact="sag_steering"),
    *_of("estimator", floats="state*STATES heading speed_ratio drift"),
    *_of("adaptation", exact="estimates*PARAMETERS", floats="sag", flags="identifies"),
    *_of("adaptation", counts="ramp"),
    *_of("adaptation", "SCHEDULE", floats="schedule"),
    *_of("adaptation.conditions", exact="parameters*PARAMETERS", floats="line_length"),
    *_of("adaptation.identifier", floats="speed_confidence turn_confidence sag"),
    *_signals("adaptation.signals"),
    *_figure("adaptation.path"),
    *_of("adaptation.path", "MOVING_PATH", floats="centre*2"),
    *_of(SUMMARY, indices={"path_length path_index": "LONGEST_PATH"}),
)

_ESTIMATES = (
    *_of("estimator", floats="motion*MOTIONS sensor_bias sensor_crab"),
    *_of("estimator", flags="adapts is_parked is_diving is_misled"),
    *_of("estimator", "BASE_MOTION", floats=f"base*{BASE_COMPONENTS}"),
    *_of("estimator", "LINE_STATE", floats="reel_speed"),
    *_of("estimator.conditions", exact="parameters*PARAMETERS", floats="line_length"),
    *_of("estimator.disturbance", floats="speed_ratio drift aloft_wind aloft_speed"),
    *_of("estimator.disturbance", flags="is_aloft"),
    *_of("estimator.settled", floats="speed_ratio parameter*PARAMETERS"),
    *_of("estimator.sensor_rate", exact="last*2", floats="step interval"),
    *_of("heading_sensor", "KINEMATIC", floats="disagreement"),
    *_of("compass", "COMPASS", exact="middle"),
    *_signals("signals"),
    *_gate("measurements[].gate", "MEASUREMENTS", "MEASUREMENTS"),
    *_stuck_sensor("measurements[].stuck", "MEASUREMENTS", "MEASUREMENTS"),
    *_of(
        "measurements[]",
        "MEASUREMENTS",
        each="MEASUREMENTS",
        floats="surprise",
        flags="is_at_fault",
        counts="probation",
    ),
    *_of("measurements[]", "STATION", each="MEASUREMENTS", flags="is_withheld"),
)

_ACTUATORS = (
    *_of("", exact="actuator.sent heading_command", floats="guidance.plan*PLAN"),
    *_of(SUMMARY, "INPUTS", exact="sent*FURTHER_INPUTS", floats="due*DUE_KNOTS_IN_ALL"),
    *_of(SUMMARY, "INPUTS", indices={"due_length*FURTHER_INPUTS": "QUEUE"}),
    *_of("actuator.inputs", "INPUTS", flags="holds_line"),
    *_of("actuator.inputs", "INPUTS PATH_CHOICE", bits="resting"),
    *_of("actuator.inputs", "STATION", floats="line_left*2"),
    *_of("actuator.inputs", "DEPOWER", floats="jammed_share", flags="is_jammed powers_up"),
)

_PATH = (
    *_of("path", "PATH_CHOICE", indices={"index": "LAST_PATH"}, floats="drop"),
    *_of("", floats="path.wished_azimuth pursuit.phase"),
    *_figure("path", "!STORED_PATH"),
    *_of("path", "!STORED_PATH", floats="centre*2 period"),
    *_of("path", "!STORED_PATH LEAST_AIRSPEED", floats="caution"),
    *_of("path.place", "!STORED_PATH ROOM_SEARCH", floats="offset*2", counts="ring"),
    *_of("choice", "PATH_CHOICE", indices={"ordered wanted": "LAST_PATH"}, counts="waited"),
    *_of("choice", "PATH_CHOICE", floats="level", flags="has_joined cannot_park"),
)

_ORDERS = (
    *_of(SUMMARY, choices={"order": len(MODES) - 1}),
    *_of("orders.alarms", flags="wants_parking has_turned_up", counts="trouble"),
    *_of("orders", "!KINEMATIC", floats="dive_heading"),
    *_of("orders.wind", "KINEMATIC", floats="speed lasting_speed reference_airspeed"),
    *_of("orders.parking", "KINEMATIC", flags="is_possible must_sway", counts="pause"),
    *_of("orders.aim", "KINEMATIC", floats="side"),
    *_of("orders.aim.search", "KINEMATIC WIND_SEARCH", floats="mean_aside mean_lean", counts="age"),
    *_of("stall", "KINEMATIC", floats="mean_lack drop warning_time"),
    *_of("pilot", "PATH_CHOICE", exact="applied", flags="is_steering", counts="evidence"),
)

_WINCH = (
    *_of(SUMMARY, "WINCH", flags="holds_drum has_winch_order"),
    *_reel_monitor("reel", "LINE_STATE"),
    *_of("pumping", "PUMPING", floats="climb_time pause overload_time"),
    *_of("pumping", "PUMPING", flags="must_retract must_park"),
    *_of("pumping.winch", "PUMPING", exact="reel_speed depower", floats="quick slow"),
    *_of("pumping.winch", "PUMPING", flags="has_force is_measured"),
    *_of("pumping.search", "PUMPING", floats="root speed share", flags="is_whole"),
    *_of("pumping.search", "PUMPING", counts="samples paying_samples"),
    *_of("pumping.monitor", "PUMPING", flags="is_steady_too_long is_on_ground"),
    *_reel_monitor("pumping.monitor.reel", "PUMPING"),
    *_force_monitor("pumping.monitor.load_cell", "PUMPING"),
    *_of(
        "pumping.monitor.force_model",
        "PUMPING",
        floats="coefficient on_figure powered effect figure_time learnt_time",
        flags="is_depowering stays_powered stays_depowered",
    ),
    *_of("winch_monitor", "STATION", floats="force slow_force slow_time doubted_length"),
    *_of("winch_monitor", "STATION", flags="is_steady_too_long is_on_ground"),
    *_force_monitor("winch_monitor.load_cell", "STATION"),
    *_of("winch_monitor.pull", "STATION", floats="flown trusted*FITTED"),
    *_of("winch_monitor.pull", "STATION", flags="has_hung"),
    *_of("winch_monitor.pull.drift", "STATION", floats="read expected usual usual_square watched"),
    *_of("winch_monitor.pull.drift", "STATION", flags="has_drifted"),
    *_of("winch_monitor.pull.depower", "DEPOWER", floats="pause", counts="failures"),
)

STEERING_STATE = (*_COMMON, *_ESTIMATES, *_ACTUATORS, *_PATH, *_ORDERS, *_WINCH)
