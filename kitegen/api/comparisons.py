"""Two builds over the same flights."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from kitegen.api.builds import Build, open_build
from kitegen.api.campaigns import Campaign, flown_campaign
from kitegen.api.display import Result, flags_explained, shown
from kitegen.compiler import PathName
from kitegen.report.campaign_plots import comparison_plot
from kitegen.sim import pairs
from kitegen.sim.choice import FOR_A_CAMPAIGN, Choice, ScenarioLike


@dataclass(frozen=True, repr=False)
class Comparison(Result):
    """Two builds, each flown on the same kites in the same wind and sensor noise.

    Attributes:
        first: The campaign of the first build.
        second: That of the second.
        names: What the table and the plot call them.
        title: What they call the scenario.
    """

    first: Campaign
    second: Campaign
    names: tuple[str, str]
    title: str

    @property
    def flights(self) -> int:
        """How many both have flown."""
        return len(self.first.flights.keys() & self.second.flights.keys())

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

    def _headline(self) -> str:
        failed = self.differences[0]
        counts = (round(math.fsum(values)) for values in (failed.first, failed.second))
        each = " and ".join(
            f"{name} failed {n}" for name, n in zip(self.names, counts, strict=True)
        )
        return f"in {self.title}: {each} of {self.flights} flights"

    def _overview(self) -> pd.DataFrame:
        return self.to_dataframe().rename(
            columns=dict(zip(("first", "second"), self.names, strict=True))
        )


@flags_explained("changes")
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
        scenario: As for `Build.campaign`. Where the builds have different defaults, the longer.
        changes: Other values for the scenario's keys.
        flights: How many each build flies.
        seed: In place of the scenario's seed.
        like_spec: Both fly a kite with the figures, line and actuator of the first one's spec.
        plant: Your own plant in place of the scenario's kite, as `"FILE.py:CLASS"`.
        jobs: How many local cores to use. By default all.
        scheduler: The address of a Dask cluster to fly on.
    """
    builds = [each if isinstance(each, Build) else open_build(each) for each in (first, second)]
    given = Choice(scenario, changes or {}, seed, like_spec, plant)
    choices = [given.completed(FOR_A_CAMPAIGN, built.problem) for built in builds]
    choice = max(choices, key=lambda each: each.scenario(builds[0].problem).duration)
    common = Choice(choice.scenario(builds[0].problem), name=choice.title)
    one, other = (flown_campaign(built, common, flights, jobs, scheduler) for built in builds)
    return Comparison(one, other, _names(*builds), choice.title)


def _names(first: Build, second: Build) -> tuple[str, str]:
    """The shortest that tell the folders apart."""
    for one, other in (
        (first.folder.resolve().name, second.folder.resolve().name),
        (str(first.folder), str(second.folder)),
    ):
        if one != other:
            return one, other
    return "first", "second"
