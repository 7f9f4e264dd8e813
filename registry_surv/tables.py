"""What an analysis hands back: frames that carry their own documentation."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl


@dataclass(frozen=True)
class Table:
    """One result table. `comment` says what a row is, and `columns` what each column holds.

    `columns` may describe more columns than the frame has. A `private` table is patient-level: it is
    written under private/ and never into results.duckdb.
    """

    frame: pl.DataFrame
    comment: str
    columns: Mapping[str, str]
    private: bool = False

    def __post_init__(self) -> None:
        if undescribed := [name for name in self.frame.columns if name not in self.columns]:
            raise ValueError(f"columns without a comment: {undescribed}")
