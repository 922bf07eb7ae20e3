"""Two builds over the same flights."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from kitegen.api.arguments import flags_explained
from kitegen.api.builds import Build, chosen, open_build
from kitegen.api.campaigns import Campaign, flown_campaign
from kitegen.api.display import Result, shown
from kitegen.compiler import PathName
from kitegen.contract.modes import FlightMode
from kitegen.errors import InputError
from kitegen.report.campaign_plots import comparison_plot
from kitegen.sim import pairs
from kitegen.sim.campaign import UnflownError
from kitegen.sim.choice import FOR_A_CAMPAIGN, ScenarioLike


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Result):
    """Two builds, each flown on the same kites in the same wind and sensor noise.

    Attributes:
        first: The campaign of the first build.
        second: That of the second.
        names: What the table and the plot call them.
    """

    first: Campaign
    second: Campaign
    names: tuple[str, str]

    @property
    def flights(self) -> int:
        """How many both have flown."""
        return len(self._numbers)

    @property
    def unfinished(self) -> int:
        """How many are missing with one build or both, since a cluster has lost its workers."""
        return len(self.first.flights) + self.first.unfinished - self.flights

    @property
    def differences(self) -> list[pairs.Difference]:
        """The rows of `to_dataframe`, each with its value in every flight."""
        return pairs.differences(self.first.flights, self.second.flights)

    @property
    def failed_alone(self) -> tuple[list[int], list[int]]:
        """The numbers of the flights that only the first build failed, and only the second."""
        return pairs.failed_alone(self.first.flights, self.second.flights)

    def to_dataframe(self) -> pd.DataFrame:
        """A row for each key figure.

        `first` and `second` are the means over the `flights` that both builds have the figure of.
        `difference` is the second less the first, and lies between `low` and `high` with 95 %
        confidence. `better` names a build if that interval leaves out zero.
        """
        rows = [
            (
                *(d.figure.name, d.figure.unit, d.first_mean, d.second_mean, d.mean),
                *(*d.interval, len(d.numbers), "" if d.better is None else self.names[d.better]),
            )
            for d in self.differences
        ]
        names = "figure unit first second difference low high flights better"
        return pd.DataFrame(rows, columns=names.split()).set_index("figure")

    def plot(self, file: PathName | None = None) -> Figure:
        """Each flight's figures, the second build's over the first's.

        It is also saved if a .png, .svg or .pdf file is named.
        """
        flights = self.first.flights, self.second.flights
        title = f"{self._headline()}, simulated"
        return shown(lambda: comparison_plot(*flights, self.names, title), file)

    @property
    def _numbers(self) -> set[int]:
        return self.first.flights.keys() & self.second.flights.keys()

    def _headline(self) -> str:
        each = " and ".join(
            f"{name} failed {sum(not flown.flights[n].passed for n in self._numbers)}"
            for name, flown in zip(self.names, (self.first, self.second), strict=True)
        )
        missing = f", and {self.unfinished} are UNFINISHED" * bool(self.unfinished)
        return f"in {self.first.title}: {each} of {self.flights} flights{missing}"

    def _overview(self) -> pd.DataFrame:
        return self.to_dataframe().rename(
            columns=dict(zip(("first", "second"), self.names, strict=True))
        )


@flags_explained
def compare(
    first: PathName,
    second: PathName,
    scenario: ScenarioLike | None = None,
    changes: Mapping[str, Any] | None = None,
    *,
    flights: int = 50,
    seed: int | None = None,
    like_spec: bool = False,
    plant: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Comparison:
    """Fly two builds through the same campaign, and compare them flight by flight.

    Each build keeps its flights as `Build.campaign` does, so none is flown twice.

    Args:
        first: A build, or its folder.
        second: Another.
        scenario: As for `Build.campaign`. Where the builds have different defaults, the longest
            that both can fly.
        changes: Other values for the scenario's keys.
        flights: How many each build flies.
        seed: In place of the scenario's seed.
        like_spec: Both fly a kite with the figures, line and actuator of the first one's spec.
        plant: Your own plant in place of the scenario's kite, as `"FILE.py:CLASS"`.
        jobs: How many local cores to use. By default all.
        scheduler: The address of a Dask cluster to fly on.
    """
    builds = [each if isinstance(each, Build) else open_build(each) for each in (first, second)]
    problems, names = [built.problem for built in builds], _names(*builds)
    given = chosen(scenario, changes, seed, like_spec, plant)
    # The default of a spec that pumps orders it to, which the other may not be able to.
    deciding = [each for each in problems if FlightMode.PUMP not in each.orders] or problems
    choices = [given.completed(FOR_A_CAMPAIGN, each) for each in deciding]
    choice = max(choices, key=lambda each: each.scenario(problems[0]).duration)
    common, flown = choice.to_fly(problems[0]), []
    for name, built in zip(names, builds, strict=True):
        try:
            flown.append(flown_campaign(built, common, choice.title, flights, jobs, scheduler))
        except UnflownError as error:
            raise InputError(f"{name}, {error}") from None
    return Comparison(flown[0], flown[1], names)


def _names(first: Build, second: Build) -> tuple[str, str]:
    """The shortest that tell the folders apart."""
    for one, other in (
        (first.folder.resolve().name, second.folder.resolve().name),
        (str(first.folder), str(second.folder)),
    ):
        if one != other:
            return one, other
    return "first", "second"
