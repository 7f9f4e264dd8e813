"""What changed between two runs: their inputs, settings, counts and estimates."""

from collections.abc import Collection
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import polars as pl

from registry_surv.errors import PipelineError
from registry_surv.estimates.results import RunResults
from registry_surv.estimates.tables import Table
from registry_surv.run.comparison.changes import changes_table
from registry_surv.run.folder import whole_or_nothing
from registry_surv.run.machine import explaining_machine_faults
from registry_surv.run.partial import warn_if_partial
from registry_surv.run.results import read_results
from registry_surv.spec.thresholds import Thresholds


@dataclass(frozen=True)
class Baseline:
    """The earlier run. It is read whole at once, so that a new run does not find it unusable after hours of work."""

    results: RunResults
    thresholds: Thresholds

    @classmethod
    def open(
        cls, run: Path, threshold: float | None, relative_threshold: float | None, standard_errors: float | None
    ) -> "Baseline":
        """A threshold of None is the default. One that is given allows for chance only if asked to."""
        if standard_errors is None and (threshold is not None or relative_threshold is not None):
            standard_errors = 0.0
        given = {"threshold": threshold, "relative_threshold": relative_threshold, "standard_errors": standard_errors}
        thresholds = Thresholds(**{name: value for name, value in given.items() if value is not None})
        return cls(read_results(run), thresholds)

    def check_covers(self, only: Collection[str]) -> None:
        """`only` is empty if the later run is whole. What a partial run left out would pass for new, unflagged."""
        partial = self.results.manifest.get("partial")
        if partial and (not only or set(only) & set(partial["left_out"])):
            raise PipelineError(
                f"The earlier run is partial: it has only {', '.join(partial['analyses'])}, so changes in the other "
                "analyses would go unseen. Compare with a whole run."
            )

    def compare_with_new(self, results: RunResults) -> tuple[Table, dict[str, Any]]:
        """The table of changes of a run in progress, and the `comparison` of its manifest."""
        changes = changes_table(self.results, results, self.thresholds)
        return changes, self._record(changes.frame)

    def compare_with_stored(self, run: Path, out: Path | None) -> pl.DataFrame:
        """The changes up to a finished run. `out` is a new folder for a report of them."""
        new = read_results(run)
        self.check_covers(new.manifest.get("partial", {}).get("analyses", ()))
        warn_if_partial(run, new.manifest)
        changes = changes_table(self.results, new, self.thresholds).frame
        if out:
            _write_report(new, self._record(changes), changes, out)
        return changes

    def _record(self, changes: pl.DataFrame) -> dict[str, Any]:
        earlier = self.results.manifest
        return {
            "earlier": {"name": earlier["pipeline"]["name"], "started": earlier["started"]},
            "thresholds": asdict(self.thresholds),
            "flagged": int(changes["flagged"].sum()),
        }


def _write_report(new: RunResults, record: dict[str, Any], changes: pl.DataFrame, out: Path) -> None:
    from registry_surv.report.sections.changes import document_of
    from registry_surv.run.report import stored_run, write_report

    with explaining_machine_faults(out), whole_or_nothing(out) as folder:
        write_report(stored_run(new), folder, lambda stored: document_of(stored, changes, record))
