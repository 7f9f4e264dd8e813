"""What the report needs of a kind of analysis. run/ hands the kinds over, so nothing in report/ names one."""

from typing import Protocol

from registry_surv.estimates.results import DeclaredKind


class PublishedKind(DeclaredKind, Protocol):
    @property
    def report(self) -> object:
        """The kind's report.py, or None. It may have any of:

        `methods`, which says how the analysis was estimated. `blocks`, which gives its section in place of a table and
        a chart for each of its tables. Both take an `AnalysisView`. `APPENDICES`, for a kind with survival by
        interval, maps names in `report.sections` to a title and a function from its `SurvivalResults` to blocks.
        """
