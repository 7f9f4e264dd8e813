"""What value labels say about the numbers under them."""

import re
from collections.abc import Iterable, Sequence

import polars as pl

from registry_surv.codes import code_key, code_label, code_labels
from registry_surv.errors import DataError, count_of
from registry_surv.ingest.part import Labels

_UNKNOWN = re.compile(
    r"(?i)\b(unknown|missing|not (known|stated|available|recorded|applicable)|n/?a|don.t know"
    r"|unbekannt|inconnue?|desconocid[oa]|sconosciut[oa]|onbekend|ukjent|ukendt|okänd|tuntematon)\b"
)


def are_numbers(labels: Labels) -> bool:
    """Whether the labels are the real values, as when R saves a factor of ages: code 1 is labelled 70."""
    numbers = {code: code_key(label) for code, label in labels.items() if re.fullmatch(r"-?\d+([.,]\d+)?", label)}
    return 2 * len(numbers) >= len(labels) and any(code_key(code) != number for code, number in numbers.items())


def as_labelled(codes: pl.Series, labels: Labels) -> pl.Series:
    """Each code's label as text; a code with no label stays."""
    return code_labels(codes).replace({code_label(code): label for code, label in labels.items()})


def unknown_codes(labels: Labels, stated: Iterable[object], *, is_measure: bool) -> list[object]:
    """The codes whose label is listed under `unknown`, or says that an age, a time or a year is not known."""
    words = {key for key in map(code_key, stated) if isinstance(key, str)}
    return [
        code for code, label in labels.items() if code_key(label) in words or (is_measure and _UNKNOWN.search(label))
    ]


def check_measure(labels: Labels, codes: Sequence[object], where: str) -> list[str]:
    """Stop if the `codes` that a column holds stand for categories, such as 1 for '15-44'; warn if some do."""
    by_key = {code_key(code): label for code, label in labels.items()}
    labelled = {key: by_key[key] for key in map(code_key, codes) if key in by_key}
    odd = [key for key, label in labelled.items() if key not in map(code_key, re.findall(r"\d+(?:[.,]\d+)?", label))]
    if len(labelled) == len(codes) and 2 * len(odd) > len(codes):
        raise DataError(
            f"{where} holds codes with value labels, and not quantities. Map the column of the quantities "
            "themselves, or save this one without its labels."
        )
    note = (
        f"{where} has a value label on {count_of(len(odd), 'number')}, taken at face value all the same. "
        "List any that mean a missing value under `unknown`."
    )
    return [note] if odd else []
