"""What a kind's function returns: a dict of frames that can also show itself, plot itself and write a report."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from registry_surv.errors import PipelineError
from registry_surv.run.in_memory import RunInMemory

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class AnalysisResult(dict[str, pl.DataFrame]):
    """An analysis's tables by name. `plot` and `report` use them as they were estimated, whatever is changed here."""

    _run: RunInMemory | None = None

    @classmethod
    def of(cls, frames: dict[str, pl.DataFrame], run: RunInMemory) -> AnalysisResult:
        result = cls(frames)
        result._run = run
        return result

    @property
    def _estimated(self) -> RunInMemory:
        if self._run is None:
            raise PipelineError("These tables were not returned by an analysis. Use the result that it returned.")
        return self._run

    @property
    def estimates(self) -> pl.DataFrame:
        """Every figure, one to a row, as in a run's table run.estimates."""
        return self["estimates"]

    def _repr_html_(self) -> str | None:
        from registry_surv.api.notebook import result_html

        return None if self._run is None else result_html(self, self._run)

    def plot(self, figure: int | str = 0, **keys: Any) -> Figure:
        """One of the figures of the analysis's report, as a matplotlib Figure that you can alter and save.

        Parameters
        ----------
        figure : int | str, default 0
            Its number from 0, or some words of its title. The first is the main one.
        **keys
            Any of the report's keys labels, headings, strata, rules, language, times, compare_at, funnel and cancer.
        """
        from registry_surv.api.publishing import plot

        return plot(self._estimated, figure, keys)

    def report(self, target: str | PathLike[str], **keys: Any) -> Path:
        """Write the analysis's report, and return `target`.

        Parameters
        ----------
        target : str | PathLike
            A file that ends in .html, .pdf, .xlsx or .docx, which is replaced if it exists. Or a new or empty
            folder, which gets every one of `formats`.
        **keys
            The keys of `report` in a pipeline file, such as title, labels, language and rules. Without `rules`,
            here or from a protocol, nothing is withheld.
        """
        from registry_surv.api.publishing import report

        return report(self._estimated, Path(target).expanduser(), keys)
