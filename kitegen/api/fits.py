"""Fitting a spec to flight logs."""

from __future__ import annotations

import contextlib
import functools
import os
import tempfile
import uuid
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from kitegen import presets
from kitegen.api.arguments import (
    by_name,
    expanded,
    flags_explained,
    log_mapping,
    number,
    optional,
    path,
)
from kitegen.api.builds import Build
from kitegen.api.display import Judged, shown
from kitegen.compiler import PathName
from kitegen.dsl import loader
from kitegen.dsl.controller import Controller
from kitegen.errors import InputError, KitegenWarning
from kitegen.files import require_new
from kitegen.identify import base, diagnosis, flight
from kitegen.identify.actuator import Limits, stated_limits
from kitegen.identify.filtering import verdict
from kitegen.identify.filtering.fit import FilteredIdentification, identify_by_filter, needs_filter
from kitegen.identify.inertia import with_inertia_and_glide
from kitegen.identify.known import airspeed_setting, as_run_with, known_values, with_known
from kitegen.identify.pumping_station import station_for
from kitegen.identify.ready_spec import write_ready_spec
from kitegen.ir.problem import Problem
from kitegen.logs.formats import LogLike
from kitegen.logs.options import LogOptions, read_with_progress
from kitegen.logs.phase import Phase
from kitegen.logs.reader import Log
from kitegen.progress import note, progress_bar
from kitegen.spec import Spec, load_model, spec_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from typing_extensions import Unpack

_LONG_FLIGHT = 3600.0  # s. Fitting more than this takes a noticeable time.


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Judged):
    """A spec's model, fitted to logs. `kg.build` takes it in place of a spec.

    Attributes:
        failure: Why no kite could fly as the fit says, or None.
        warnings: The doubts about it. Each was also given as a `KitegenWarning`.
        assumptions: What was decided by the data, in words: units, clocks, the wind and limits.
        known: The parameters that were given, and not fitted.
        logs: The logs as they were read, each with its `columns`.
        phases: The stretches of them that were fitted.
        logged_tilt: How far the base tilts in rad, if the logs have its roll and pitch.
        problem: The spec before the fit.
        identification: All that was found, with `turn` and `speed`: the two laws' fits.
    """

    failure: str | None
    warnings: list[str]
    assumptions: list[str]
    known: dict[str, float]
    logs: list[Log]
    phases: list[Phase]
    logged_tilt: float | None
    problem: Problem
    identification: flight.Identification
    _source: _Source | None
    _of_station: dict[str, float]

    @property
    def passed(self) -> bool:
        """Whether a kite could fly as the fit says."""
        return self.failure is None

    @property
    def parameters(self) -> dict[str, float]:
        """Every parameter of the spec. Those that are not fitted keep their values."""
        return self.identification.parameters

    @property
    def standard_errors(self) -> dict[str, float]:
        """Of the parameters that were fitted."""
        return self.identification.standard_errors

    @property
    def duration(self) -> float:
        """Of the fitted flight, in s."""
        return sum(phase.duration for phase in self.phases)

    def to_dataframe(self) -> pd.DataFrame:
        """A row for each parameter: `value`, `standard_error`, `unit`, and its `origin`."""
        problem, values, errors = self.identification.problem, self.parameters, self.standard_errors
        origins = dict.fromkeys(errors, "fitted") | dict.fromkeys(self.known, "given")
        rows = [
            (p.name, values[p.name], errors.get(p.name), p.unit, origins.get(p.name, "spec"))
            for p in problem.all_parameters
            if not (problem.has_own_turn_law and p is problem.steering.gain)
        ]
        names = ["parameter", "value", "standard_error", "unit", "origin"]
        return pd.DataFrame(rows, columns=names).set_index("parameter")

    def plot(self, file: PathName | None = None) -> Figure:
        """The fit against the log, which is also saved if a .png, .svg or .pdf file is named."""
        from kitegen.identify import plot
        from kitegen.identify.filtering import plot as filtered_plot

        if isinstance(found := self.identification, FilteredIdentification):
            return shown(lambda: filtered_plot.fit_plot(found), file)
        return shown(lambda: plot.fit_plot(found), file)

    def write_spec(self, file: PathName) -> None:
        """Write the spec with the fitted values, and with a figure and bounds that suit the kite.

        Raises:
            InputError: The file exists, the fit has failed, or the new spec could not be built.
        """
        written_spec(self, path("file", file))

    def controller(self) -> Controller:
        """The spec that `write_spec` would write. `kg.build` builds this."""
        return loader.run_spec(self._usable_source().file, self._ready_text)

    @functools.cached_property
    def _ready_text(self) -> str:
        with self._usable_source().scratch_file() as file, _called(file, "the fitted spec"):
            self.write_spec(file)
            return loader.read_source(file)

    def _usable_source(self) -> _Source:
        if self.failure:
            raise InputError(f"the fit has failed, so it gives no spec: {self.failure}")
        if self._source is None:
            raise InputError(
                "a fit is written into its spec's text, and this spec is a kg.Controller in "
                "memory. Put it in a file (in a notebook, with %%writefile kite.py), and give "
                'spec="kite.py"'
            )
        if loader.read_source(self._source.file) != self._source.text:
            raise InputError(f"{self._source.file} has changed since the fit: fit it again")
        return self._source

    def _headline(self) -> str:
        values = ", ".join(f"{name}={self.parameters[name]:.3g}" for name in self.standard_errors)
        doubts = f", with {len(self.warnings)} warning(s)" * bool(self.warnings)
        outcome = f"FAILED: {self.failure}" if self.failure else values
        return f"of {self.problem.name} to {self.duration:.0f} s of flight{doubts}: {outcome}"

    def _overview(self) -> pd.DataFrame:
        return self.to_dataframe()


def written_spec(found: Fit, file: Path) -> Problem:
    """Writes it, and gives the problem that it states, which would fill a notebook's page."""
    require_new(file)
    known, is_tilt_read = found.known | found._of_station, found.logged_tilt is not None
    source = found._usable_source().file
    return write_ready_spec(source, file, found.identification, known, is_tilt_read)


@dataclass(frozen=True)
class _Source:
    file: Path
    text: str  # As it was fitted.
    is_preset: bool

    @contextlib.contextmanager
    def scratch_file(self) -> Iterator[Path]:
        """A free name. A user's spec may read its neighbours, so that lies beside it."""
        with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch:
            is_beside = not self.is_preset and os.access(self.file.parent, os.W_OK)
            file = Path(self.file.parent if is_beside else scratch, f".fit-{uuid.uuid4().hex}.py")
            try:
                yield file
            finally:
                file.unlink(missing_ok=True)


@flags_explained
def fit(
    logs: LogLike | Sequence[LogLike] | Iterator[LogLike],
    spec: Spec = "paper",
    *,
    steering_limit: float | None = None,
    steering_rate: float | None = None,
    known: Mapping[str, float] | Sequence[str] | None = None,
    least_airspeed: float | None = None,
    **options: Unpack[LogOptions],
) -> Fit:
    """Fit a spec's model, steering gain and delay to flight logs.

    A fit that no kite could fly is no error: its `passed` is False, and it cannot be built.

    Args:
        logs: A DataFrame, a dict of columns, a file in any format that `kitegen inspect` reads,
            or a list of these. Each has the time, the line angles or the kite's position, and the
            commanded steering.
        spec: The preset or spec file whose model is fitted. A `Controller` is fitted too, but only
            a spec that has a text can be written again, and so built.
        steering_limit: The actuator's travel either way, in the log's unit of steering. By
            default it is judged by the log.
        steering_rate: Its speed per second.
        known: Parameters that you know, by name or as texts such as `"mass=40"`. They are not
            fitted, and go into the spec.
        least_airspeed: In m/s, for a wing that cannot hang still. The controller keeps above it.
        **options: How the logs are read: see `LogOptions`.

    Raises:
        InputError: A log cannot be read, or has too little flight to fit.
    """
    spec = expanded(spec)
    mapping, source = log_mapping(options), _source_of(spec)
    stated = Limits(
        optional(number, "steering_limit", steering_limit),
        optional(number, "steering_rate", steering_rate),
    )
    problem, airspeed = load_model(spec), optional(number, "least_airspeed", least_airspeed)
    pairs = [*_as_settings(known), *airspeed_setting(problem, airspeed)]
    problem = as_run_with(source.file, problem, pairs) if source else problem
    given = known_values(problem, pairs)
    problem = with_known(problem, given)
    if not (each := list(logs) if isinstance(logs, list | tuple | Iterator) else [logs]):
        raise InputError("there is no log to fit: the list is empty")
    read = [read_with_progress(expanded(log), mapping, problem) for log in each]
    phases = [phase for log in read for phase in log.phases_for(problem)]
    tilt, phases = base.logged_tilt(problem, phases), base.on_level_base(problem, phases)
    limits, notes = stated_limits(stated, read[0].steering_factor, phases)
    found, doubts, failure = _identified(source, given, problem, phases, limits, read[0])
    station = station_for(problem, phases, given, bool(source and source.is_preset))
    doubts = [*doubts, *station.doubts, *base.doubts(problem, tilt, found.base_motion)]
    for doubt in doubts:
        warnings.warn(doubt, KitegenWarning, stacklevel=3)
    choices = list(dict.fromkeys(choice for log in read for choice in log.choices))
    assumptions = choices + notes + station.notes + found.assumptions
    return Fit(
        failure,
        doubts,
        assumptions,
        given,
        read,
        phases,
        tilt,
        problem,
        found,
        source,
        station.values,
    )


def _as_settings(known: object) -> list[str]:
    if isinstance(known, list | tuple) and all(isinstance(pair, str) for pair in known):
        return list(known)
    return [f"{name}={x}" for name, x in by_name("known", known, '{"mass": 40.0}').items()]


def _source_of(spec: Spec) -> _Source | None:
    if isinstance(spec, Controller):
        return None
    if isinstance(spec, Build | Fit):
        raise InputError(
            f"a fit is written into its spec's text, which a {type(spec).__name__} is not: give "
            "the preset's name, or the spec file"
        )
    if not isinstance(spec, str | os.PathLike):
        raise InputError(
            f"a spec is a preset's name, a spec file or a kg.Controller, "
            f"not {type(spec).__name__}. Give several logs as one list"
        )
    file = spec_file(spec)
    is_preset = spec in presets.NAMES and file == presets.preset_file(str(spec))
    return _Source(file.absolute(), loader.read_source(file), is_preset)


def _identified(
    source: _Source | None,
    known: dict[str, float],
    problem: Problem,
    phases: list[Phase],
    limits: Limits,
    log: Log,
) -> tuple[flight.Identification, list[str], str | None]:
    """The fit, the doubts about it, and why it has failed, if it has."""
    if needs_filter(problem):
        with progress_bar(None, " rounds", desc="fitting") as bar:
            filtered = identify_by_filter(problem, phases, limits, bar.update)
        advice = verdict.advice(filtered.found, filtered.faults)
        return (
            filtered,
            filtered.doubts,
            f"{filtered.faults}. {advice}" if filtered.faults else None,
        )
    if (duration := sum(phase.duration for phase in phases)) > _LONG_FLIGHT:
        note(f"fitting {duration:.0f} s of traction")
    found = flight.identify(problem, phases, limits)
    if source:
        found = with_inertia_and_glide(source.file, known, phases, limits, found)
    if found.faults:
        return found, found.doubts, diagnosis.explain_failure(problem, phases, limits, found, log)
    return found, found.doubts + diagnosis.explain_doubts(problem, phases, limits, found, log), None


@contextlib.contextmanager
def _called(file: Path, name: str) -> Iterator[None]:
    """Warnings and errors have this name in place of a scratch file's."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", KitegenWarning)
            yield
    except InputError as error:
        raise InputError(str(error).replace(str(file), name)) from None
    for each in caught:
        warnings.warn(str(each.message).replace(str(file), name), each.category, stacklevel=1)
