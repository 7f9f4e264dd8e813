"""The figures as figures.js reads them. Only the printed digits are kept, and Python prints them.

A line is `[stratum, patients, notes, cells, years, standard]`. `patients` is its printed and its plain text. A cell is
the number of a remark, which says why there is no figure, or `[value, lower, upper]` in percent.
Where a cell has a caution, or limits that are not two numbers around a dash, it also has the caution's number
and the printed limits.
"""

from collections.abc import Sequence
from typing import Any

from registry_surv.language import number, short_number, tr
from registry_surv.report.document import Cell, Choice, Column, Estimate, Explorable, StratumLine, Withheld
from registry_surv.report.exports import as_text
from registry_surv.report.printing import DASH, cell_text, finite, number_text, one_line

_PERCENT, _COUNT = Column("", "percent"), Column("", "count")


class Packer:
    """Holds each remark and each printed number once, however many cells have it."""

    def __init__(self) -> None:
        self._remarks: dict[str, int] = {}
        self._numbers: set[float] = set()
        self._texts: set[str] = set()

    def pack(self, analyses: Sequence[Explorable], words: dict[str, str]) -> dict[str, Any]:
        packed = [self._analysis(analysis) for analysis in analyses]
        texts = sorted({*self._texts, *words.values()})
        return {
            "analyses": packed,
            "words": words,
            "remarks": list(self._remarks),
            "numbers": [[value, number(value, _PERCENT.digits)] for value in sorted(self._numbers)],
            "decimal": number(0.5, 1)[1],
            "spreadsheet": [[text, safe] for text, safe in zip(texts, as_text(texts), strict=True) if safe != text],
        }

    def _text(self, text: str) -> str:
        self._texts.add(text := one_line(text))
        return text

    def _remark(self, text: str) -> int:
        return self._remarks.setdefault(self._text(text), len(self._remarks))

    def _analysis(self, analysis: Explorable) -> dict[str, Any]:
        times = list(analysis.times)
        return {
            "name": analysis.name,
            "title": self._text(analysis.title),
            "choices": [self._choice(choice) for choice in analysis.choices],
            "measures": [
                {
                    "code": each.code,
                    "name": self._text(each.name),
                    "terms": each.terms,
                    "oddity": each.oddity,
                    "falls": each.falls,
                    "start": each.start and [each.start[0], 100 * each.start[1]],
                    "lines": [self._line(*line) for line in each.lines.items()],
                }
                for each in analysis.quantities
            ],
            "times": times,
            "timeCodes": [f"{time:.6g}" for time in times],
            "timeNames": [self._text(name) for name in analysis.times.values()],
            "keyTimes": [times.index(time) for time in analysis.key_times],
            "compareAt": times.index(analysis.compare_at),
            "timeLabel": self._text(analysis.time_label),
            "limits": analysis.limits,
            "patients": self._text(analysis.patients_heading),
            "estimate": tr("Estimate, % ({limits})", limits=analysis.limits),
            "limitHeadings": [
                self._text(tr("Lower limit, % ({limits})", limits=analysis.limits)),
                self._text(tr("Upper limit, % ({limits})", limits=analysis.limits)),
            ],
            "terms": {name: self._text(text) for name, text in analysis.terms.items()},
            "claims": analysis.claims,
            "timeTicks": _ticks(times[-1]),
        }

    def _choice(self, choice: Choice) -> dict[str, Any]:
        return {
            "key": choice.key,
            "codes": choice.codes,
            "heading": self._text(choice.heading),
            "labels": [self._text(label) for label in choice.labels],
            "names": [one_line(name) for name in choice.names],
            "totals": choice.totals,
            "role": choice.role,
            "periods": choice.periods,
        }

    def _line(self, stratum: tuple[int, ...], line: StratumLine) -> list[Any]:
        count = line.patients
        printed = cell_text(count, _COUNT)
        plain = f"{round(count, 1):.15g}" if isinstance(count, int | float) else printed if printed != DASH else ""
        notes, cells = [*map(self._remark, line.notes)], [*map(self._cell, line.cells)]
        return [stratum, [printed, plain], notes, cells, line.years, line.standard]

    def _cell(self, cell: Cell) -> int | list[Any]:
        if isinstance(cell, Withheld):
            return self._remark(tr("Not shown: {reason}", reason=cell.reason))
        assert isinstance(cell, Estimate)
        value, lower, upper = map(self._percent, (cell.value, cell.lower, cell.upper))
        if not cell.caution and lower is not None and upper is not None and (cell.lower or 0) >= 0:
            return [value, lower, upper]
        caution = self._remark(tr("Read with care: {reason}", reason=cell.caution)) if cell.caution else None
        limits = cell_text(cell, _PERCENT).removeprefix(number_text(cell.value, _PERCENT)).strip()
        return [value, lower, upper, caution, limits]

    def _percent(self, share: float | None) -> float | None:
        if (share := finite(share)) is None:
            return None
        self._numbers.add(value := round(100 * share, _PERCENT.digits) + 0.0)  # the sum turns -0.0 into 0.0
        return value


def _ticks(end: float) -> list[tuple[float, str]]:
    from matplotlib.ticker import MaxNLocator

    ticks = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, end)
    return [(float(tick), short_number(tick)) for tick in ticks if 0 <= tick <= end * (1 + 1e-9)]
