"""Making a build, and what can be done with one."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec

from kitegen import compiler, presets
from kitegen.api.arguments import (
    by_name,
    expanded,
    flags_as_keywords,
    flags_explained,
    optional,
    path,
    whole_number,
)
from kitegen.bindings import controller as bindings
from kitegen.bindings.controller import CompiledController
from kitegen.compiler import PathName
from kitegen.dsl.controller import Controller
from kitegen.errors import InputError
from kitegen.folder.manifest import FILE_NAME, RESOURCES_FILE, Manifest, read_manifest
from kitegen.ir.options import Backend, Precision
from kitegen.ir.problem import Problem
from kitegen.progress import search_progress
from kitegen.reference.choice import Reference, reference_for
from kitegen.reference.common.saving import Identity
from kitegen.spec import Spec, load_problem
from kitegen.targets.resources import OverBudgetError, Resources

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from kitegen.api.campaigns import Campaign
    from kitegen.api.fits import Fit
    from kitegen.api.flights import Flight
    from kitegen.api.replays import Replay
    from kitegen.api.verification import Verification
    from kitegen.logs.formats import LogLike
    from kitegen.logs.options import LogOptions
    from kitegen.replay.machine import Firmware
    from kitegen.sim.board import Board
    from kitegen.sim.choice import Choice, ScenarioLike
    from kitegen.sim.own_plant import Factory
    from kitegen.sim.simulator import AfterStep, Simulator


class RefusedBuildError(OverBudgetError):
    """Also says what would have been built."""

    def __init__(self, job: compiler.Job, cause: OverBudgetError) -> None:
        super().__init__(cause.resources, cause.excesses)
        self.job = job


def build(
    spec: Spec | Fit,
    folder: PathName | None = None,
    *,
    backend: Backend | None = None,
    precision: Precision | None = None,
    target: PathName | None = None,
    acados_dir: PathName | None = None,
    native: bool | None = None,
    link: bool | None = None,
) -> Build:
    """Turn a spec into C sources and a library. On failure, the folder is unchanged.

    Args:
        spec: A preset's name, a spec file, a `Controller` or a `Fit`. A build, or its folder, is
            built again from its manifest, with its own options where none is given.
        folder: Where to build. By default `generated/NAME`, or the folder that is built again.
        backend: The guidance solver, `"standalone"` or `"acados"`. By default acados, where it is
            available.
        precision: `"double"` or `"single"`. By default the target's, and double on the host.
        target: The processor to compile for: a target's name, or the TOML file of one's own.
        acados_dir: Your own acados, built for the target.
        native: Use this machine's vector instructions. The library may not run on another.
        link: Add the MAVLink ground link.

    Raises:
        SpecError: The spec has a mistake.
        InputError: The options do not go together, or the fit has failed.
        ToolError: A compiler is missing, or has failed.
        KitegenError: A build for a target is over the spec's budget. It has the `resources`.
    """
    output, acados = optional(path, "folder", folder), optional(path, "acados_dir", acados_dir)
    if not isinstance(target := expanded(target), str | os.PathLike | None):
        raise InputError(f"target takes a name or a TOML file, not {type(target).__name__}")
    with flags_as_keywords(build), search_progress() as progress:
        job = compiler.prepare(
            spec_of(spec), output, backend, precision, target, acados, native, progress, link
        )
    try:
        with flags_as_keywords(build):
            compiler.build_problem(job.problem, job.folder, job.options, acados)
    except OverBudgetError as error:
        raise RefusedBuildError(job, error) from None
    return open_build(job.folder)


def open_build(folder: PathName) -> Build:
    """The build in a folder, also one of an earlier release. Open only folders that you trust."""
    named = folder.folder if isinstance(folder, Build) else path("folder", folder)
    return _placed(read_manifest(named), named, named.absolute())


def load(folder: PathName) -> CompiledController:
    """A new instance of the compiled controller of a build, or of a build folder."""
    return bindings.load(
        own_folder(folder) if isinstance(folder, Build) else path("folder", folder)
    )


def load_reference(source: Spec | Fit) -> Reference:
    """The pure-Python controller of a build, a build folder, a spec file, a preset or a fit.

    It has the same calls as the compiled controller that `load` gives.
    """
    problem, manifest = problem_of(source)
    reference = reference_for(problem)
    if manifest and manifest.build_id is not None:
        reference.identity = Identity(manifest.build_id, manifest.options.precision)
    return reference


def problem_of(source: Spec | Fit) -> tuple[Problem, Manifest | None]:
    """With the manifest, if the source is a build. As for `load`, that may have a preset's name."""
    spec = spec_of(source)
    if isinstance(spec, Controller) or not Path(spec).is_dir():
        return load_problem(spec), None
    if spec in presets.NAMES and not Path(spec, FILE_NAME).exists():
        return load_problem(spec), None
    manifest = read_manifest(Path(spec))
    return manifest.problem, manifest


def spec_of(source: Spec | Fit) -> Spec:
    if isinstance(source, Build):
        own_folder(source)
    if isinstance(source, str | os.PathLike | Controller):
        return expanded(source)
    from kitegen.api.fits import Fit

    if not isinstance(source, Fit):
        raise InputError(
            "a spec is a preset's name, a spec file, a kg.Controller or what kg.fit gave, "
            f"not {type(source).__name__}"
        )
    return source.controller()


class Build(Manifest, frozen=True, dict=True):
    """A build folder, as `build` and `open_build` give it.

    It serves as a path to its folder, as in `kg.load(built)`. It is also the folder's manifest:
    `problem` is what the spec has become, and `options` has the backend, precision and target.
    Once the folder holds another build, its calls raise `InputError`.
    """

    @property
    def folder(self) -> Path:
        """As it was named, or in full once the working directory has changed."""
        named, absolute = vars(self)["place"]
        return Path(named if named.absolute() == absolute else absolute)

    @property
    def resources(self) -> Resources | None:
        """The flash, state, stack and worst step of a build for a target. None on the host."""
        if not self.is_cross:
            return None
        return msgspec.json.decode((own_folder(self) / RESOURCES_FILE).read_bytes(), type=Resources)

    @property
    def simulator(self) -> Simulator:
        """What flies this build. It is compiled once, and again if a source has been edited."""
        from kitegen.sim import results, simulator

        sources = results.Build.read(own_folder(self)).digest
        if vars(self).get("compiled_from") != sources:
            vars(self).update(compiled=simulator.Simulator(self.folder), compiled_from=sources)
        compiled: Simulator = vars(self)["compiled"]
        return compiled

    def load(self) -> CompiledController:
        """A new instance of the compiled controller."""
        return load(self)

    def verify(self, *, coverage: bool = False) -> Verification:
        """Check the C, as it is now, against the Python reference and its own promises.

        A build for a target runs under QEMU.

        Args:
            coverage: Also count the lines and branches that the checks run. It takes GCC.
        """
        from kitegen.api.verification import verified

        return verified(own_folder(self), coverage)

    @flags_explained
    def simulate(
        self,
        scenario: ScenarioLike | None = None,
        changes: Mapping[str, Any] | None = None,
        *,
        seed: int | None = None,
        flight: int | None = None,
        like_spec: bool = False,
        plant: str | Factory | None = None,
        black_box: PathName | None = None,
        board: Board | None = None,
        after_step: AfterStep | None = None,
    ) -> Flight:
        """Fly a fresh controller on a simulated kite.

        Args:
            scenario: A scenario's name, such as `"v3"`, or a TOML file. By default `"steady"`, or
                `"pump"` for a spec with `Pumping`.
            changes: Other values for the scenario's keys, as in `{"wind.speed": 7.0}`. A dict as a
                value takes the place of that whole table.
            seed: In place of the scenario's seed.
            flight: Fly the flight with this number of the scenario's campaign.
            like_spec: Fly a kite with the spec's own figures, line and actuator.
            plant: Your own plant in place of the scenario's kite: a class, or `"FILE.py:CLASS"`.
            black_box: Write the build's black box to this file, for an exact `replay`.
            board: Fly the controller in this firmware: see `Build.board`.
            after_step: Called after each step, with pointers to the C's controller, input and
                output. It ends the flight by returning False.
        """
        from kitegen.api.flights import flown
        from kitegen.sim.black_box import kept_in
        from kitegen.sim.choice import FOR_A_FLIGHT
        from kitegen.sim.kites import PythonKite

        factory, name = (plant, None) if callable(plant) else (None, plant)
        choice = chosen(scenario, changes, seed, like_spec, name)
        if factory:  # The kite has to be a plant before its arguments can be set.
            if like_spec:
                raise InputError("like_spec and plant each choose the kite: give one of them")
            choice = replace(choice, changes={"kite.model": PythonKite.model(), **choice.changes})
        choice = choice.completed(FOR_A_FLIGHT, self.problem)
        to_fly = choice.to_fly(self.problem)
        number = None if flight is None else whole_number("flight", flight, 0)
        with kept_in(optional(path, "black_box", black_box)) as recorded:
            how = {"plant": factory, "board": board, "after_step": after_step}
            return flown(self, to_fly, choice.title, number, **how, black_box=recorded)

    def board(
        self, port: str | None = None, baud: int | None = None, *, records: bool = False
    ) -> AbstractContextManager[Board]:
        """The firmware of a build for a target, as in `with built.board() as board:`.

        Args:
            port: The serial port of a board that runs it. By default it runs under QEMU.
            baud: Of that port. By default 115200.
            records: Under QEMU, link it with a black box, as `simulate(black_box=...)` needs.
        """
        from kitegen.sim.board import Board
        from kitegen.targets.uarts import BAUD

        folder = own_folder(self)
        return (
            Board.emulated(folder, records=records)
            if port is None
            else Board.on_port(folder, port, baud or BAUD)
        )

    @flags_explained
    def campaign(
        self,
        scenario: ScenarioLike | None = None,
        changes: Mapping[str, Any] | None = None,
        *,
        flights: int = 200,
        seed: int | None = None,
        like_spec: bool = False,
        plant: str | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
        results: PathName | None = None,
    ) -> Campaign:
        """Fly many times, in conditions drawn from a scenario's ranges.

        Each flight is kept as it ends, so the same call resumes a campaign or extends it.

        Args:
            scenario: As for `simulate`, but by default `"paper-range"`.
            changes: As for `simulate`. A range is set as in `{"ranges.wind.speed": (5, 9)}`.
            flights: How many.
            seed: In place of the scenario's seed.
            like_spec: Fly a kite with the spec's own figures, line and actuator.
            plant: Your own plant in place of the scenario's kite, as `"FILE.py:CLASS"`.
            jobs: How many local cores to use. By default all.
            scheduler: The address of a Dask cluster to fly on.
            results: The file that keeps the flights. By default one in the folder's `campaigns`.
        """
        from kitegen.api.campaigns import flown_campaign
        from kitegen.sim.choice import FOR_A_CAMPAIGN

        choice = chosen(scenario, changes, seed, like_spec, plant)
        choice = choice.completed(FOR_A_CAMPAIGN, self.problem)
        drawn_from, file = choice.to_fly(self.problem), optional(path, "results", results)
        return flown_campaign(self, drawn_from, choice.title, flights, jobs, scheduler, file)

    @flags_explained
    def replay(
        self,
        log: LogLike,
        *,
        ahead: float = 1.0,
        adapt: bool = True,
        exact: bool = False,
        firmware: Firmware | None = None,
        **options: Unpack[LogOptions],
    ) -> Replay:
        """Run the compiled estimator, identifier and predictor over a flight log.

        The logged steering and further inputs stand in for the controller's own.

        Args:
            log: A file in any format that `fit` reads, or a DataFrame.
            ahead: How far to predict, in s.
            adapt: Refit the parameters along the way.
            exact: The log is a black box: make its calls again, and compare every bit.
            firmware: With `exact`, the libraries that the firmware compiled for itself.
            **options: How the log is read: see `LogOptions`.
        """
        from kitegen.api.replays import replayed

        return replayed(own_folder(self), log, ahead, adapt, exact, firmware, options)

    def __fspath__(self) -> str:
        """In full, so that a folder named like a preset is not taken for it."""
        return str(self.folder.absolute())

    def __repr__(self) -> str:
        options, where = self.options, f" in {self.folder}" if vars(self) else ""
        kind = f"{options.backend}, {options.precision} precision, for {options.target}"
        return f"<Build of {self.problem.name}{where}: {kind}>"

    # Programs have compared and copied what `build` gave, when that was a plain manifest.

    def __eq__(self, other: object) -> bool:
        fields = msgspec.structs.astuple
        return fields(self) == fields(other) if isinstance(other, Manifest) else NotImplemented

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash((self.problem.name, self.build_id))

    def __reduce__(self) -> tuple[Any, ...]:
        return _placed, (Manifest(*msgspec.structs.astuple(self)), *vars(self)["place"])

    def __copy__(self) -> Build:
        return _placed(self, *vars(self)["place"])


def chosen(
    scenario: ScenarioLike | None,
    changes: Mapping[str, Any] | None,
    seed: int | None,
    like_spec: bool,
    plant: str | None,
) -> Choice:
    from kitegen.sim.choice import Choice

    named = by_name("changes", changes, '{"wind.speed": 7.0}')
    file = expanded(os.fspath(plant) if isinstance(plant, os.PathLike) else plant)
    return Choice(expanded(scenario), named, seed, like_spec, file)


def own_folder(built: Build) -> Path:
    """In a notebook, an old result easily outlives the contents of its folder."""
    if built != read_manifest(built.folder):
        raise InputError(
            f"{built.folder} holds another build now: open that with kg.open_build, or give "
            "each build a folder of its own"
        )
    return built.folder


def _placed(manifest: Manifest, named: Path, absolute: Path) -> Build:
    """The folder is no field, so that a build encodes as its manifest does."""
    built = Build(*msgspec.structs.astuple(manifest))
    vars(built)["place"] = named, absolute
    return built
