"""What `Build.verify` gives."""

from pathlib import Path
from typing import TYPE_CHECKING

from kitegen.api.display import Judged
from kitegen.progress import progress_bar
from kitegen.verify.checks import Check, Report, verify

if TYPE_CHECKING:
    import pandas as pd


class Verification(Judged, Report):
    """How the C of a build compares with the reference.

    Attributes:
        passed: Whether every check is within its tolerance.
        checks: Each with its `name`, `cases`, worst `error`, `tolerance` and `passed`.
        edited_files: The generated files that have changed since the build.
        omissions: The checks that were left out, of a build from an earlier release.
        coverage: The lines and branches that were run, if they were counted.
        run: Of a build for a target: the `instructions` and `cycles` of each step, and the `stack`.
    """

    @property
    def failed(self) -> list[Check]:
        """The checks that missed."""
        return [check for check in self.checks if not check.passed]

    def to_dataframe(self) -> "pd.DataFrame":
        """A row for each check."""
        import pandas as pd

        rows = [
            (c.name, c.cases, c.error, c.tolerance, c.passed, c.is_independent, c.note)
            for c in self.checks
        ]
        names = ["check", "cases", "error", "tolerance", "passed", "independent", "note"]
        return pd.DataFrame(rows, columns=names).set_index("check")

    def _headline(self) -> str:
        verdict = f"all {len(self.checks)} checks passed"
        if self.failed:
            verdict = f"FAILED: {'; '.join(check.name for check in self.failed)}"
        elif self.omissions.warnings:
            verdict += ", as far as it was compared"
        return f"of {self.manifest.problem.name}: {verdict}"

    def _overview(self) -> "pd.DataFrame":
        return self.to_dataframe().query("not passed")[["cases", "error", "tolerance", "note"]]


def verified(folder: Path, coverage: bool) -> Verification:
    with progress_bar(None, " vectors", desc="asking the reference") as bar:
        found = verify(
            folder,
            lambda done: bar.set_description(f"running the self-test, {done:.0%}"),
            bar.update,
            coverage,
        )
    return Verification(**vars(found))
