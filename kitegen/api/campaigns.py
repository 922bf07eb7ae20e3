"""What `Build.campaign` gives."""

import contextlib
import functools
import math
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec

from kitegen.api.arguments import whole_number
from kitegen.api.builds import Build, own_folder
from kitegen.api.display import Judged, facts, shown
from kitegen.api.flights import Flight, flown
from kitegen.compiler import PathName
from kitegen.errors import KitegenWarning
from kitegen.progress import note, progress_bar
from kitegen.sim import campaign, results as stored
from kitegen.sim.cluster import WorkersLostError, fly_on_cluster
from kitegen.sim.cycles import has_cycles
from kitegen.sim.figures import Figures
from kitegen.sim.loader import drawn_values
from kitegen.sim.power import yield_of
from kitegen.sim.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_LISTS = ("limits", "inputs", "measurements", "states")  # The figures that are no single value.


@dataclass(frozen=True, repr=False, eq=False)
class Campaign(Judged):
    """Many simulated flights of one build.

    Attributes:
        build: What was flown.
        scenario: What the flights were drawn from.
        flights: The key figures of each flight, by its number.
        results: The file that keeps them.
        unfinished: How many flights are missing, since a cluster has lost its workers.
        loss: How it lost them, or None.
        title: What plots call the scenario.
    """

    build: Build
    scenario: Scenario
    flights: dict[int, Figures]
    results: Path
    unfinished: int
    loss: str | None
    title: str

    @functools.cached_property
    def odds(self) -> campaign.Odds:
        """`failures`, `crashes`, the `failure_rate` and its 95 % `failure_interval`."""
        return campaign.odds(self.flights)

    @property
    def passed(self) -> bool:
        """Whether every flight was flown, and passed."""
        return not (self.odds.failures or self.unfinished)

    @property
    def worst(self) -> list[int]:
        """The flights' numbers, the worst first."""
        return campaign.worst_first(self.flights)

    def flight(self, number: int) -> Flight:
        """Fly one of the flights again, to have its every sample."""
        return flown(self.build, self.scenario, self.title, whole_number("number", number, 0))

    def to_dataframe(self) -> "pd.DataFrame":
        """A row for each flight: its verdict, the value drawn for each range, and its figures.

        A range of a wind that has several points is given as their mean.
        """
        import pandas as pd

        rows = {number: self._row(number) for number in self.flights}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("flight")

    def plot(self, file: PathName | None = None) -> "Figure":
        """The power curve of a spec that pumps, and else the path error over each drawn value.

        It is also saved if a .png, .svg or .pdf file is named.
        """
        from kitegen.report.campaign_plots import errors_plot
        from kitegen.report.power_curve import power_plot

        problem, scenario = self.build.problem, self.scenario
        title = f"{problem.name} in {self.title}, simulated"
        if has_cycles(problem) and any(key.startswith("wind.speed") for key in scenario.ranges):
            return shown(lambda: power_plot(list(self.flights.values()), scenario, title), file)
        return shown(lambda: errors_plot(self.to_dataframe(), list(scenario.ranges), title), file)

    def _row(self, number: int) -> dict[str, Any]:
        figures = self.flights[number]
        row: dict[str, Any] = {"passed": figures.passed, "failure": figures.failure}
        for key, value in drawn_values(self.scenario, number).items():
            is_course = isinstance(value, list)
            row[key] = math.fsum(x for _, x in value) / len(value) if is_course else value
        for name, value in msgspec.structs.asdict(figures).items():
            if name not in _LISTS:
                row[name] = math.nan if value is None and name != "crash_reason" else value
        return row

    def _headline(self) -> str:
        odds, missing = self.odds, f", and {self.unfinished} are UNFINISHED" * bool(self.unfinished)
        return (
            f"of {self.build.problem.name} in {self.title}: {odds.failures} of "
            f"{odds.flights} flights failed{missing}"
        )

    def _overview(self) -> "pd.DataFrame":
        odds, (low, high) = self.odds, self.odds.failure_interval
        interval = f"from {low:.1%} to {high:.1%} with {campaign.CONFIDENCE:.0%} confidence"
        rows = [
            ("Failure rate", f"{odds.failure_rate:.1%}, {interval}"),
            ("Crashes", str(odds.crashes)),
        ]
        if not math.isnan(odds.mean_path_rms):
            rows.append(("Mean path error", f"{odds.mean_path_rms:.4f} rad RMS"))
        if (power := yield_of(self.flights.values()).mean_power) is not None:
            rows.append(("Mean power", f"{power:.0f} W"))
        return facts([*rows, ("The worst flights", ", ".join(map(str, self.worst[:5])))])


def flown_campaign(
    built: Build,
    scenario: Scenario,
    title: str,
    count: int,
    jobs: int | None,
    scheduler: str | None,
    results: Path | None = None,
) -> Campaign:
    count = whole_number("flights", count, 1)
    jobs = None if jobs is None else whole_number("jobs", jobs, 1)
    sources = stored.Build.read(own_folder(built))
    identity = stored.Identity.of(sources, scenario)
    file = results or built.folder / "campaigns" / identity.file_name
    kept = stored.ResultsFile(file, identity)
    missing = [number for number in range(count) if number not in kept.flights]
    if resumed := count - len(missing):
        note(f"{resumed} of {count} flights are already in {kept.path}")
    loss = None
    if missing:
        finishing = (
            campaign.fly_here(built.folder, scenario, missing, jobs, lambda: built.simulator)
            if scheduler is None
            else fly_on_cluster(sources, scenario, missing, scheduler)
        )
        with contextlib.closing(finishing), progress_bar(count, "flight", initial=resumed) as bar:
            try:
                for number, figures in finishing:
                    kept.add(number, figures)
                    bar.update()
            except WorkersLostError as error:
                if kept.flights.keys().isdisjoint(range(count)):
                    raise
                loss = str(error)

    flights = {number: kept.flights[number] for number in range(count) if number in kept.flights}
    if earlier := campaign.unjudged(flights, built.problem):
        message = (
            f"{earlier} of these flights were stored by an earlier kitegen, and keep its "
            "verdict, which left out the line's ends, the reel speed and all constraints but the "
            "window. To judge them by every limit, choose another file for --results"
        )
        warnings.warn(message, KitegenWarning, stacklevel=4)
    return Campaign(built, scenario, flights, kept.path, count - len(flights), loss, title)
