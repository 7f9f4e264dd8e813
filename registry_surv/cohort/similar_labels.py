"""Labels of a `by` column that are probably one label, typed in two ways. Only the user can tell."""

import re
import unicodedata
from collections.abc import Iterator

import polars as pl

from registry_surv.errors import count_of
from registry_surv.ingest.redaction import NOT_SHOWN, SharedCodes
from registry_surv.validate.patients import PatientColumn

_MOST_NAMED = 5
_LETTER = r"[^\W\d_]"
_STEPS = [
    (r"[\u0300-\u036f'\"`\u2018\u2019\u201c\u201d]", ""),  # accents and quotation marks
    (r"[\u2010-\u2015\u2212]", "-"),
    (r"(?<=\b[a-z]\d\d)\.(?=\d)", ""),  # ICD's C18.1 is also written C181
    # Marks that say nothing. The point of 1.1, the slash of 8500/3 and the sign of ER- are not among them.
    (rf"[,.:](?!\d)|[;!?*_()]|(?<={_LETTER})[-/&](?=\w)|(?<={_LETTER}{{2}})\.", " "),
    (r"\s+", " "),
    # A gap between numbers or short words stays: I-II is not III.
    (rf"(?<!\w) | (?!\w)|(?<={_LETTER}) (?=\d)|(?<={_LETTER}{{4}}) | (?={_LETTER}{{4}})", ""),
]


def bare_label(label: str) -> str:
    """What two ways of typing one label share."""
    text = unicodedata.normalize("NFKD", label).casefold()
    for pattern, replacement in _STEPS:
        text = re.sub(pattern, replacement, text)
    return text


def similar_label_warnings(column: PatientColumn, picked: pl.DataFrame, codes: SharedCodes) -> Iterator[str]:
    """`picked` has the column, and the number of `__patients` in each row."""
    if column.group or picked[column.key].dtype not in (pl.String, pl.Enum):  # a group's labels are the pipeline's
        return
    sizes = picked.group_by(column.key).agg(pl.sum("__patients")).drop_nulls().rows()
    alike: dict[str, list[tuple[str, int]]] = {}
    for label, patients in sorted(sizes, key=lambda size: (-size[1], size[0])):
        alike.setdefault(bare_label(label), []).append((label, patients))
    sets = [labels for bare, labels in alike.items() if bare and len(labels) > 1]
    if not sets or codes.singles_out(column.name):
        return

    def named(label: str, patients: int) -> str:
        shown = f"'{label}'" if codes.allows(column.name, label) else f"a label {NOT_SHOWN}"
        return f"{shown} with {count_of(patients, 'patient')}"

    listed = "; ".join(" and ".join(named(*each) for each in labels[:_MOST_NAMED]) for labels in sets[:_MOST_NAMED])
    more = f"; and {len(sets) - _MOST_NAMED:,} more" * (len(sets) > _MOST_NAMED)
    yield (
        f"Labels of {column.name} differ only in punctuation, spacing or accents, and are separate strata: "
        f"{listed}{more}. If they mean the same, correct the file, or join them with a group or 'derive'."
    )
