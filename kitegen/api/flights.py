"""What `Build.simulate` gives."""

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from kitegen.api.arguments import path
from kitegen.api.display import Judged, facts, shown
from kitegen.compiler import PathName
from kitegen.contract.modes import MODES
from kitegen.errors import unknown
from kitegen.ir.options import Options
from kitegen.progress import progress_bar
from kitegen.sim import flight as simulated
from kitegen.sim.kites import Kinematic, PythonKite, SpecKite
from kitegen.sim.loader import draw
from kitegen.sim.recording import write_recording
from kitegen.sim.scenario import Scenario
from kitegen.sim.summary import summary

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from kitegen.api.builds import Build


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Flight(Judged, simulated.Flight):
    """A simulated flight. Units are SI and rad.

    `flight[name]` is an array with a value for each sample, such as `flight["theta"]`. The names
    are the columns of `to_dataframe`.

    Attributes:
        time: Of each sample, in s.
        figures: The key figures, such as `path_rms`, `lowest_height`, `mean_power` and `limits`.
        scenario: What was flown, with every default and every drawn value.
        parameters: The controller's, after each step.
        states: Its estimates of the spec's further states.
        cycles: The whole pumping cycles.
        title: What plots and reports call the scenario.
        options: Those of the build.
    """

    title: str
    options: Options

    # Arrays have no one truth value, so a flight equals only itself.
    __eq__, __hash__ = object.__eq__, object.__hash__

    def __getitem__(self, name: str) -> np.ndarray:
        if name in self.signals:
            return self.signals[name]
        if name not in (columns := self._columns()):
            raise KeyError(unknown("column", str(name), columns))
        return columns[name]

    def __contains__(self, name: object) -> bool:
        return name in self._columns()

    @property
    def passed(self) -> bool:
        """Whether the kite stayed up, and kept its window after start-up and every limit."""
        return self.figures.passed

    @property
    def failure(self) -> str | None:
        """Why the flight has failed, if it has."""
        return self.figures.failure

    def to_dataframe(self) -> "pd.DataFrame":
        """A row for each sample: `time`, the truth, and the controller's input and output.

        What the spec names has a prefix, as in `parameter.gain`: `parameter`, `signal`,
        `measurement`, `input` or `state`, and for the truth `true_parameter` and so on, or
        `felt_input`. `mode` has the modes' names.
        """
        import pandas as pd

        modes = pd.Categorical.from_codes(self["mode"], [*map(str, MODES)])
        return pd.DataFrame(self._columns()).assign(ok=self["ok"].astype(bool), mode=modes)

    def plot(self, file: PathName | None = None) -> "Figure":
        """The flight in one picture, which is also saved if a .png, .svg or .pdf file is named."""
        from kitegen.report.flight_plots import overview

        return shown(lambda: overview(self, self.title), file)

    def write_report(self, file: PathName) -> None:
        """Write one HTML page with an animation, the figures and every plot."""
        from kitegen.report.page import write_report

        write_report(self, self.options, self.title, path("file", file))

    def write_recording(self, file: PathName) -> None:
        """Write the sensors' readings and the commands, as a CSV log for `fit` or `replay`."""
        write_recording(self, path("file", file))

    def _columns(self) -> dict[str, np.ndarray]:
        named = {
            "parameter": self.parameters,
            "signal": self.readings,
            "measurement": self.measurements,
            "input": self.inputs,
            "state": self.states,
            "true_parameter": self.true_parameters,
            "true_signal": self.true_signals,
            "true_measurement": self.true_measurements,
            "felt_input": self.felt_inputs,
            "true_state": self.true_states,
        }
        columns = {"time": self.time, **self.signals}
        for prefix, group in named.items():
            columns |= {f"{prefix}.{name}": np.asarray(x) for name, x in group.items()}
        return columns

    def _headline(self) -> str:
        flier = "the pilot" if self.scenario.is_manual else self.problem.name
        return f"of {flier} in {self.title}. {self.figures.verdict}"

    def _overview(self) -> "pd.DataFrame":
        rows, kite = summary(self), self.scenario.kite
        is_the_users = isinstance(kite, Kinematic | PythonKite | SpecKite)
        if not (self.passed or self.scenario.is_manual or is_the_users):
            rows.append(
                ("Kite", f"the scenario's {kite.model()}, which may differ from the spec's")
            )
        return facts(rows)


def flown(built: "Build", scenario: Scenario, title: str, number: int | None, **how: Any) -> Flight:
    """`how` has the keywords of `Simulator.fly`."""
    if number is not None:
        scenario, title = draw(scenario, number), f"{title}, flight {number}"
    simulator = built.simulator
    with progress_bar(round(scenario.duration), "s") as bar:
        flight = simulator.fly(scenario, lambda seconds: bar.update(round(seconds) - bar.n), **how)
    parts = {field.name: getattr(flight, field.name) for field in dataclasses.fields(flight)}
    return Flight(**parts, title=title, options=built.options)
