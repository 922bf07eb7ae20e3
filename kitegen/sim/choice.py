"""From what a user says about a flight to its scenario."""

import dataclasses
import math
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from msgspec import Struct

from kitegen.errors import InputError, KitegenWarning
from kitegen.ir.problem import Problem
from kitegen.sim.loader import BUILT_IN, changed, load_scenario
from kitegen.sim.scenario import Scenario
from kitegen.sim.twin import with_kite_of

ScenarioLike = str | os.PathLike[str] | Scenario

FOR_A_FLIGHT, FOR_A_CAMPAIGN, _FOR_PUMPING = "steady", "paper-range", "pump"
_LAPS = 4  # Of a stored path, that a default scenario is made long enough for.


@dataclass(frozen=True)
class Choice:
    source: ScenarioLike | None = None
    changes: Mapping[str, Any] = field(default_factory=dict)
    seed: int | None = None
    like_spec: bool = False
    plant: str | None = None  # FILE.py:CLASS

    def __post_init__(self) -> None:
        if not isinstance(self.source, str | os.PathLike | Scenario | None):
            raise InputError(
                f"a scenario is a name or a TOML file, not {type(self.source).__name__}. Its "
                'changes come after it, as in ("v3", {"wind.speed": 7.0})'
            )
        if callable(self.plant):
            raise InputError(
                "a campaign flies a plant in other processes, so it has to be in a file: give "
                'plant="FILE.py:CLASS"'
            )
        if self.like_spec and self.plant is not None:
            raise InputError("--like-spec and --plant each choose the kite: give one of them")

    @property
    def title(self) -> str:
        is_named = isinstance(self.source, str | os.PathLike)
        return Path(str(self.source)).name if is_named else "a scenario"

    @property
    def keywords(self) -> dict[str, Any]:
        """As `Build.simulate`, `Build.campaign` and `compare` take it."""
        same = {name: getattr(self, name) for name in ("changes", "seed", "like_spec", "plant")}
        return {"scenario": self.source, **same}

    def completed(self, default: str, problem: Problem | None) -> "Choice":
        """With the scenario to fly if none is named. Most kites have their own."""
        if self.source is not None:
            return self
        model = str(self.changes.get("kite.model"))
        source, duration = model if model in BUILT_IN else default, 0.0
        if problem and problem.pumping:
            if source == default:
                source = _FOR_PUMPING
            else:
                duration = load_scenario(_FOR_PUMPING).duration
        elif problem and problem.paths:
            laps = math.ceil(_LAPS * problem.paths[0].period)
            duration = laps if laps > load_scenario(source).duration else 0.0
        changes = ({"duration": duration} if duration else {}) | dict(self.changes)
        return dataclasses.replace(self, source=source, changes=changes)

    def scenario(self, problem: Problem | None) -> Scenario:
        """Of a choice that is complete. Only `like_spec` needs the problem."""
        assert self.source is not None
        scenario = self.source if isinstance(self.source, Scenario) else load_scenario(self.source)
        if self.like_spec and problem:
            scenario = with_kite_of(problem, scenario)
        given = {"kite.plant": self.plant, "seed": self.seed}
        given = {key: value for key, value in given.items() if value is not None}
        return changed(scenario, dict(self.changes) | given)

    def to_fly(self, problem: Problem) -> Scenario:
        """The scenario, with a warning if a table that is given whole has cost it other values."""
        scenario = self.scenario(problem)
        for key, table in self.changes.items():
            new = getattr(scenario, key, None)
            if not (isinstance(table, dict) and table and isinstance(new, Struct)):
                continue
            old = getattr(Choice(self.source, like_spec=self.like_spec).scenario(problem), key)
            lost = [
                f"{key}.{name}"
                for name in (new.__struct_fields__ if type(old) is type(new) else ())
                if name not in table and f"{key}.{name}" not in self.changes
                if getattr(old, name) != getattr(new, name)
            ]
            if lost:
                message = (
                    f"{key} is given as a whole table, so the scenario loses its "
                    f"{', '.join(lost)}. To change one key, name it as {key}.{next(iter(table))}"
                )
                warnings.warn(message, KitegenWarning, stacklevel=4)
        return scenario
