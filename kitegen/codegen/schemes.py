"""What each scheme adds to a build. Its C and its templates lie in folders of its name."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from kitegen.codegen import constants, prices
from kitegen.codegen.constants import Constant, Model, Table
from kitegen.codegen.heading import HeadingModel
from kitegen.codegen.precision import RealType
from kitegen.codegen.steering import SteeringModel
from kitegen.contract import filter
from kitegen.ir.features import features
from kitegen.ir.problem import Problem


@dataclass(frozen=True)
class Generator:
    model: Callable[[Problem, RealType], Model]
    rooms: tuple[str, ...]  # The tables of constants that its C may use.
    filter: tuple[filter.Component, ...]
    # Whether the input reaches the costs through one more integration. The standalone solver then
    # places a leading run of rate limits by a search, and tries the last plan as a second guess.
    has_stiff_cost: bool
    sizes: Callable[[Problem, Any], list[Constant]]
    constants: Callable[[Problem, Any, RealType], dict[str, list[Constant]]]
    tables: Callable[[Problem], list[Table]]
    prices: Callable[[Problem, dict[str, int], prices.SolverPrices], prices.Prices]


_GENERATORS = {
    "heading": Generator(
        HeadingModel,
        ("common", "heading"),
        filter.HEADING_FILTER,
        False,
        constants.heading_sizes,
        constants.heading_constants,
        constants.heading_tables,
        prices.heading_prices,
    ),
    "steering": Generator(
        SteeringModel,
        ("common", "steering", "station", "kinematic"),
        filter.STEERING_FILTER,
        True,
        constants.steering_sizes,
        constants.steering_constants,
        constants.steering_tables,
        prices.steering_prices,
    ),
}


def generator_of(problem: Problem) -> Generator:
    return _GENERATORS[problem.scheme.name]


def features_of(problem: Problem) -> dict[str, bool]:
    return features(problem) | {"STIFF_COST": generator_of(problem).has_stiff_cost}
