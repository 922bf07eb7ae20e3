"""The options of every command that flies a scenario."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from kitegen.errors import InputError

if TYPE_CHECKING:
    from kitegen.api import Build
    from kitegen.sim.choice import Choice

_TYPED = "settings"  # Where the context keeps each --set as it was typed.


def scenario_options(default: str) -> Callable[[Any], Any]:
    """Add the options, and pass them on to the command as one argument, `choice`."""
    source = click.option(
        "--scenario",
        "source",
        metavar="NAME|FILE",
        help="steady, tow-test, gust, launch, park, pump, paper-range, towing, v3, four-point, "
        f"ap2, short-line, two-line, or a TOML file.  [default: {default}; pump for a spec with "
        "kg.Pumping; or the one named like the kite.model]",
    )
    settings = click.option(
        "--set",
        "settings",
        multiple=True,
        metavar="KEY=VALUE",
        help="Change a key of the scenario, as in wind.speed=5.5. May be repeated.",
    )
    seed = click.option(
        "--seed", type=click.IntRange(0, 2**63 - 1), help="In place of the scenario's seed."
    )
    like_spec = click.option(
        "--like-spec",
        is_flag=True,
        help="Fly a kite with the spec's own figures, line and actuator: a kinematic one, or the "
        "equations of a spec with its own model or a stored path.",
    )
    plant = click.option(
        "--plant",
        metavar="FILE.py:CLASS",
        help="Fly your own plant, not the scenario's kite. Set its constructor's arguments as in "
        "--set kite.arguments.length=200.",
    )

    def decorated(command: Callable[..., None]) -> Any:
        @functools.wraps(command)
        def with_choice(settings: tuple[str, ...], **given: Any) -> None:
            from kitegen.sim.choice import Choice

            click.get_current_context().meta[_TYPED] = settings
            parts = {name: given.pop(name) for name in ("source", "seed", "like_spec", "plant")}
            command(choice=Choice(changes=_changes(settings), **parts), **given)

        return source(like_spec(plant(settings(seed(with_choice)))))

    return decorated


def build_to_fly(folder: Path, choice: "Choice") -> "Build":
    """The scenario is checked too. If both are wrong, its mistake is the one that is named."""
    from kitegen.api import open_build
    from kitegen.sim.choice import FOR_A_FLIGHT

    problem = None
    try:
        built = open_build(folder)
        problem = built.problem
    finally:
        if problem or not choice.like_spec:
            choice.completed(FOR_A_FLIGHT, problem).scenario(problem)
    return built


def as_flags(choice: "Choice") -> list[str]:
    """Those that make this command's choice again, once it is complete, but for its seed."""
    typed = click.get_current_context().meta[_TYPED]
    added = choice.changes.keys() - _changes(typed).keys()
    settings = [*(f"{key}={choice.changes[key]:g}" for key in sorted(added)), *typed]
    words = ["--scenario", str(choice.source), *["--like-spec"] * choice.like_spec]
    words += ["--plant", choice.plant] if choice.plant else []
    return words + [word for setting in settings for word in ("--set", setting)]


def whose_kite(pumps: bool, choice: "Choice") -> list[str]:
    """Advice after a failed flight, whose cause may be that the spec describes another kite."""
    own = "For one with the spec's figures, add --like-spec."
    if pumps:  # The kite of --like-spec has no forces.
        own = "For another, give --set kite.model= or --plant."
    return [] if choice.like_spec or choice.plant else [f"This kite is the scenario's. {own}"]


def _changes(settings: tuple[str, ...]) -> dict[str, Any]:
    from kitegen.toml_file import parse_toml

    changes: dict[str, Any] = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f"--set takes KEY=VALUE, not {setting!r}")
        try:
            changes[key] = parse_toml(f"value = {text}")["value"]
        except InputError:
            changes[key] = text  # A bare word is a string whose quotes the shell has removed.
    return changes
