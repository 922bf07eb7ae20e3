"""kitegen build"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from kitegen import shell
from kitegen.cli.optimize import path_data, path_lines
from kitegen.cli.output import json_option, report, table
from kitegen.ir.options import BACKENDS, HOST, PRECISIONS, TARGETS, Backend, Options, Precision

if TYPE_CHECKING:
    from kitegen.ir.problem import Budget, Problem
    from kitegen.targets.resources import Resources


@click.command()
@click.argument("spec", metavar="SPEC|DIR")
@click.option(
    "-o",
    "--output",
    "folder",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The build folder.  [default: generated/NAME, or the one that is built again]",
)
@click.option(
    "--backend",
    type=click.Choice(BACKENDS),
    help="The guidance solver.  [default: acados where it is available]",
)
@click.option(
    "--target",
    metavar="NAME|FILE",
    help=f"The processor to compile for: {', '.join(TARGETS)}, or a TOML file of your own.  "
    f"[default: {HOST}]",
)
@click.option(
    "--precision", type=click.Choice(PRECISIONS), help="[default: the target's; double on the host]"
)
@click.option(
    "--acados-dir",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Your own acados, built for the target.  [default: $ACADOS_SOURCE_DIR, or the bundled]",
)
@click.option(
    "--native/--no-native",
    default=None,
    help="Use this machine's vector instructions. The library may not run on another.",
)
@click.option("--link/--no-link", default=None, help="Add the MAVLink ground link.")
@json_option
def build(
    spec: str,
    folder: Path | None,
    backend: Backend | None,
    target: str | None,
    precision: Precision | None,
    acados_dir: Path | None,
    native: bool | None,
    link: bool | None,
) -> None:
    """Turn SPEC, a spec file or a preset's name, into C sources and a library.

    Given a build folder, it builds that again from its manifest, with today's controller. The
    folder's own options then take the place of the defaults.

    A build for target hardware reports its flash, state and stack, and exits with status 1 if
    that is over the spec's budget. It warns if the worst step would overrun the sample time at a
    target file's clock_hz. A spec is a Python program: build only specs that you trust.
    """
    import msgspec

    from kitegen.api import builds
    from kitegen.codegen import link as ground_link
    from kitegen.targets import host

    chosen: dict[str, Any] = {"backend": backend, "precision": precision, "target": target}
    chosen |= {"acados_dir": acados_dir, "native": native, "link": link}
    try:
        built = builds.build(spec, folder, **chosen)
    except builds.RefusedBuildError as error:
        click.echo(f"error: {error}", err=True)
        problem, folder, options = error.job.problem, error.job.folder, error.job.options
        data, what = _heading(problem, folder, options)
        data |= {"error": str(error), "over_budget": error.excesses}
        lines = [f"{what} is over budget: {folder} is unchanged"]
        taken: Resources | None = error.resources
    else:
        problem, options, taken = built.problem, built.options, built.resources
        data, what = _heading(problem, built.folder, options)
        data["library"], lines = built.library, [f"Built {what} in {built.folder}"]
        if problem.paths:
            data["paths"] = list(map(path_data, problem.paths))
            lines += path_lines(problem)
        if built.options.link:
            data["link"] = names = ground_link.shortened_names(problem)
            lines += [
                f"On the link, {full} is called {short}."
                for kind in names.values()
                for full, short in kind.items()
            ]
        if not built.is_cross and (flags := host.user_flags()):
            data["cflags"] = flags
            lines.append(f"Compiled with CFLAGS: {shell.join(flags)}")
    if taken:
        data["resources"] = msgspec.to_builtins(taken)
        lines += ["", *_describe(taken, problem.name, problem.budget)]
        lines += _precision_advice(options)
    report(data, "\n".join(lines), passed="error" not in data)


def _heading(problem: "Problem", folder: Path, options: Options) -> tuple[dict[str, Any], str]:
    data = {
        "name": problem.name,
        "folder": str(folder),
        "backend": options.backend,
        "precision": options.precision,
        "target": options.target,
    }
    kind = f"{options.backend}, {options.precision} precision, for {options.target}"
    return data, f"{problem.name} ({kind})"


def _precision_advice(options: Options) -> list[str]:
    """A folder that is built again for a target keeps its precision, which is easily missed."""
    from kitegen.targets.catalog import target_of
    from kitegen.targets.processor import has_fpu

    target = target_of(options)
    if target and not has_fpu(target, options.precision) and has_fpu(target, "single"):
        return ["This target's FPU has no double precision: --precision single is far faster."]
    return []


def _timing(taken: "Resources", name: str) -> list[str]:
    from kitegen.targets.emulator import COUNTING_TAKES

    deadline, init = taken.deadline, taken.init_instructions
    lines = [f"{deadline.summary}."] if deadline else []
    if deadline and deadline.clock_hz is None:
        lines.append("To have your chip's clock checked, give it as clock_hz in a target file.")
    if init is None:
        return [*lines, f"{name}_init was not counted: running it takes {COUNTING_TAKES}."]
    time = f", or {deadline.duration_of(init)}" if deadline and deadline.clock_hz else ""
    return [*lines, f"{name}_init: {init:,} instructions, counted under QEMU{time}."]


def _describe(taken: "Resources", name: str, budget: "Budget") -> list[str]:
    sizes = [
        ("flash", taken.flash, budget.flash),
        ("  the controller", taken.flash_own, None),
        ("  libraries", taken.flash_libraries, None),
        (f"state ({name}_controller)", taken.state, budget.state),
        ("writable globals", taken.globals_own + taken.globals_libraries, None),
        ("  the controller", taken.globals_own, None),
        ("  libraries", taken.globals_libraries, None),
        ("stack, worst case", taken.stack, budget.stack),
        *((f"  {name}_{entry}", stack.size, None) for entry, stack in taken.stacks.items()),
    ]
    rows = [
        (label, "unknown" if size is None else f"{size:,}", "" if limit is None else f"{limit:,}")
        for label, size, limit in sizes
    ]
    reasons = sorted({stack.detail for stack in taken.stacks.values() if stack.size is None})
    lines = [table(("", "bytes", "budget" if any(row[2] for row in rows) else ""), rows)]
    lines += [f"The stack has no bound, since {reason}." for reason in reasons]
    if (worst := taken.worst_step) and worst.instructions is None:
        lines.append(f"A step has no bound, since {worst.method}.")
    elif worst:
        lines.append(f"Worst step: {worst.instructions:,} instructions, by {worst.method}.")
    lines += _timing(taken, name)
    if taken.not_counted:
        more = ", ..." if len(taken.not_counted) > 6 else ""
        lines.append(f"Not counted, from other libraries: {', '.join(taken.not_counted[:6])}{more}")
    return lines
