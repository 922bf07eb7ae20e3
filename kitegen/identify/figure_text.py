"""Writing the logged figure, and a heading limit for it, into the text of a spec."""

from collections.abc import Collection
from typing import TYPE_CHECKING

from kitegen.dsl.controller import FigureEight, Guidance
from kitegen.dsl.model import Model as SpecModel
from kitegen.identify import figures
from kitegen.identify.spec_text import with_argument
from kitegen.ir.problem import Problem

if TYPE_CHECKING:
    from kitegen.identify.flight import Identification

HEADING_LIMITS = (2.5, 2.6, 2.7, 2.8, 2.9, 3.0, 3.1, 3.14)  # rad, in the order they are tried.


def with_figure(text: str, result: "Identification", arguments: Collection[str]) -> str:
    """With the logged kind of loops, and the logged value of each of the centre's `arguments`."""
    if result.loops is None:
        return text
    centre = {"elevation": figures.elevation(result.track), "azimuth": result.centre[1]}
    for argument, angle in centre.items():
        if argument in arguments:
            text = _with_centre(text, result.problem, argument, round(angle, 2) + 0.0)
    return with_argument(text, FigureEight, "loops", result.loops)


def with_heading_limits(text: str, result: "Identification", tightest: float) -> list[str]:
    """The spec with one heading limit after another, from `tightest` (rad) up."""
    own = result.problem.guidance.heading_limit
    return [
        text if limit == own else with_argument(text, Guidance, "heading_limit", limit)
        for limit in (tightest, *(limit for limit in HEADING_LIMITS if limit > tightest))
    ]


def _with_centre(text: str, problem: Problem, argument: str, value: float) -> str:
    """If the argument is a setting, change that setting's value. Leave any other expression."""
    if (live := dict(problem.figure.live).get(argument)) is None:
        return with_argument(text, FigureEight, argument, value)
    for setting in problem.parameters:
        if live.is_symbol(setting.name) and setting.name in problem.settings:
            value = min(max(value, setting.lower), setting.upper)
            return with_argument(text, SpecModel.parameter, "value", value, setting.name)
    return text
