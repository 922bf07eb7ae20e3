"""Which of a log's names may stand for which quantity."""

import difflib
import functools
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from kitegen.errors import InputError
from kitegen.logs.mapping import (
    ANGLES,
    KNOWN_NAMES,
    OF_OTHERS,
    POSITIONS,
    UNITS,
    Mapping,
    key,
    split_unit,
    units_like,
)

SIGNAL = "signal "  # The prefix of a signal's role, since a signal may share a quantity's name.

_CONTESTED = ("time", "theta", "phi", "steering")  # The data decide between their candidates.
_NEVER_GUESSED = (*_CONTESTED, "line_length", "phase")
# A message of one value, or what Simulink's To Workspace makes of one signal with no label.
_ONE_VALUE = re.compile(r"(\.data|\.value|[./]signals[./]values)$")
_AXES = {axis for axes in POSITIONS for axis in axes}
_OF_OTHERS = re.compile(rf"(?:^|/)(?:{'|'.join(OF_OTHERS)})\w*(?:\[\d+\])?[./]", re.IGNORECASE)

Columns = dict[str, list[int]]  # A role -> the indices of the names that may have it, best first.


@dataclass(frozen=True)
class Wanted:
    """What is sought in a log. A role is a quantity, or SIGNAL and a name of the spec."""

    mapping: Mapping
    signals: dict[str, str] = field(default_factory=dict)  # name -> unit
    has_clock: bool = False  # The format has times of its own.
    # The names that a measurement's or an input's column may have, best first.
    signal_columns: dict[str, tuple[str, ...]] = field(default_factory=dict)

    @property
    def roles(self) -> list[str]:
        left_out = {"phase"} if self.mapping.all_traction else set()
        left_out |= {"time"} if self.has_clock else set()
        return [q for q in KNOWN_NAMES if q not in left_out] + [SIGNAL + s for s in self.signals]

    def units(self, role: str) -> dict[str, float]:
        if role.startswith(SIGNAL):
            return units_like(self.signals[role.removeprefix(SIGNAL)])
        return UNITS.get(role, {})

    def given(self, role: str) -> str | None:
        """The column that the user has named."""
        return self.mapping.columns.get(role.removeprefix(SIGNAL))

    def matches(self, role: str, names: Sequence[str]) -> list[list[int]]:
        """For each name that the role goes by, best first, the columns that have it."""
        wanted = self.given(role)
        if wanted is not None:
            for same in (str.strip, key):
                if exact := [i for i, name in enumerate(names) if same(name) == same(wanted)]:
                    return [exact]
        # A recording puts `signal_` before a name that one of its own columns has.
        own = role.removeprefix(SIGNAL)
        of_signal = tuple(map(key, self.signal_columns.get(own, (role, own))))
        known = [key(wanted)] if wanted else KNOWN_NAMES.get(role, of_signal)
        units = tuple(self.units(role))
        endings = [_endings(units, name) for name in names]
        found, seen = [], set()
        if wanted is None and (role in _AXES or role == "phase" or role.startswith(SIGNAL)):
            endings = [
                ("",) if _OF_OTHERS.search(x) else keys
                for x, keys in zip(names, endings, strict=True)
            ]
        for candidate in known:
            whole = [i for i, keys in enumerate(endings) if candidate == keys[0]]
            alike = whole or [i for i, keys in enumerate(endings) if candidate in keys]
            if alike := [index for index in alike if index not in seen]:
                found.append(alike)
                seen.update(alike)
        return found

    def missing(self, names: Sequence[str]) -> list[str]:
        """The roles without which there is no log."""

        def lacks(role: str) -> bool:
            return not self.matches(role, names)

        needed = ["time", *ANGLES, "steering"]
        if not self._names_angles and any(map(lacks, ANGLES)) and self.positions(names):
            needed = ["time", "steering"]
        needed += [role for role in self.roles if self.given(role) and role not in needed]
        return [role for role in needed if role in self.roles and lacks(role)]

    def columns(self, names: Sequence[str]) -> Columns:
        positions = [] if self._names_angles else self.positions(names)
        axes = positions[0] if positions else {}
        matched = {axis: found for one in reversed(positions) for axis, found in one.items()}
        has_angles = not any(map(self.given, _AXES - self.signals.keys())) or not axes
        has_angles &= all(self.matches(angle, names) for angle in ANGLES)
        columns: Columns = {}
        for role in self.roles:
            is_unused = (role in _AXES and role not in matched) or (
                role in ANGLES and not has_angles
            )
            is_unused |= role.startswith("anchor_") and "latitude" not in matched
            if is_unused or not (found := matched.get(role) or self.matches(role, names)):
                continue
            if len(found[0]) == 1:
                kept = found if role in _CONTESTED else found[:1]
                columns[role] = [alike[0] for alike in kept if len(alike) == 1]
            elif (
                role in _NEVER_GUESSED
                or role.startswith(SIGNAL)
                or self.given(role)
                or (role in axes and not has_angles)
            ):
                name = role.removeprefix(SIGNAL)
                raise InputError(
                    f"{name} could be any of the columns {[names[i] for i in found[0][:5]]}: "
                    f"choose with --column {name}=NAME, after renaming any that are alike"
                )
        return self._without_clashes(columns, names)

    def describe(self, missing: Sequence[str], names: Sequence[str]) -> str:
        shown = ", ".join(repr(name[:40]) for name in names[:60])
        shown += ", ... (kitegen inspect lists them all)" if names[60:] else ""
        for role in missing:
            if wanted := self.given(role):
                close = difflib.get_close_matches(wanted, [name[:80] for name in names], n=1)
                hint = f"did you mean {close[0]!r}?" if close else f"the columns are {shown}"
                advice = "" if wanted.isascii() else " (for a legacy code page, give --encoding)"
                return f"no column {wanted!r} for {role}{advice}; {hint}"
        flags = " ".join(f"--column {quantity}=NAME" for quantity in missing)
        if set(ANGLES) <= set(missing):
            flags += ", or name east, north and up in place of the angles"
        return (
            f"no column for {', '.join(missing)}: say which with {flags}. The columns are {shown}"
        )

    @property
    def _names_angles(self) -> bool:
        return any(map(self.given, ANGLES))

    def positions(self, names: Sequence[str]) -> list[dict[str, list[list[int]]]]:
        """The matches of each axis in which the log has the kite's position, if it does.

        An anchor may be in metres or in degrees, so with one the best of the other kind follows.
        """
        found = {axis: alike for axis in _AXES if (alike := self.matches(axis, names))}

        def topic(index: int) -> str:
            return re.sub(r"[^./]*$", "", re.sub(r"[\[(][^\[(]*[\])]$", "", names[index]))

        def together(axes: tuple[str, ...]) -> dict[str, list[list[int]]]:
            """An axis from the first one's topic ranks above a better name from another."""
            own = topic(found[axes[0]][0][0])
            near = {
                axis: [
                    kept for alike in found[axis] if (kept := [i for i in alike if topic(i) == own])
                ]
                for axis in axes[1:]
                if not self.given(axis)
            }
            return {axis: near.get(axis) or found[axis] for axis in axes}

        def merit(axes: dict[str, list[list[int]]]) -> tuple[int, int]:
            topics = {topic(alike[0][0]) for alike in axes.values()}
            return sum(bool(self.given(axis)) for axis in axes), -len(topics)

        whole = (together(axes) for axes in POSITIONS if found.keys() >= set(axes))
        ranked = sorted(whole, key=merit, reverse=True)
        others = [axes for axes in ranked if ("latitude" in axes) != ("latitude" in ranked[0])]
        is_open = bool(self.mapping.anchor and ranked) and not merit(ranked[0])[0]
        return ranked[:1] + others[:is_open]

    def _without_clashes(self, columns: Columns, names: Sequence[str]) -> Columns:
        """A column that the user has named takes no other role, except that of a signal."""
        owners: dict[int, str] = {}
        for role in sorted(columns, key=lambda role: not self.given(role)):
            if role.startswith(SIGNAL):
                continue
            free = [index for index in columns[role] if index not in owners]
            if not free and (role in _NEVER_GUESSED or self.given(role)):
                index = columns[role][0]
                raise InputError(
                    f"column {names[index]!r} cannot be both {owners[index]} and {role}"
                )
            columns[role] = free
            owners |= dict.fromkeys(free, role)
        return {role: indices for role, indices in columns.items() if indices}


@functools.lru_cache(2**14)
def _endings(units: Collection[str], name: str) -> tuple[str, ...]:
    """The key of a name, and those of its last parts: `kite/state.theta` also answers to `theta`.

    A message of one number calls that `data` in ROS, and `value` in Protobuf.
    """
    name = _ONE_VALUE.sub("", name)
    starts = [0, *(mark.end() for mark in re.finditer(r"[./](?![^\[(]*[\])])", name[:200]))]
    return tuple(split_unit(units, name[start:])[0] for start in starts[:12])


def unit_in_name(units: Collection[str], name: str) -> tuple[tuple[str, ...], str | None]:
    """The keys that match a column's name, and the unit that ends the name."""
    return _endings(tuple(units), name), split_unit(units, _ONE_VALUE.sub("", name))[1]
