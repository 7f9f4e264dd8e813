"""Which sex a label of a life table names."""

from collections.abc import Collection, Iterable
from typing import Literal

from registry_surv.codes import code_key, matching
from registry_surv.errors import PipelineError
from registry_surv.ingest.popmort.words import Words, mentions, tokens
from registry_surv.spec.sex import Sex, SexCodes

Whom = Sex | Literal["both"]
SEXES: tuple[Sex, Sex] = ("male", "female")
# M is a man in most languages, but a woman (mujer, mulher) beside these (hombre, homem, varón).
_MEN_BESIDE_M = {"h", "v"}


def _one_or_both(named: list[Sex]) -> Whom | None:
    return None if not named else named[0] if len(named) == 1 else "both"


def named_in(text: str, words: Words) -> Whom | None:
    """Whom a label or a title names in words."""
    if words.occur("both", text) or words.is_one("total", text):
        return "both"
    return _one_or_both([sex for sex in SEXES if words.occur(sex, text)])


def coded_in(text: str, codes: SexCodes, *, within: bool = True) -> Whom | None:
    """Whom a label names by the pipeline's codes: as a whole or, like H in qx_H, `within` it."""
    if whole := [sex for sex in SEXES if matching(text, getattr(codes, sex))]:
        return _one_or_both(whole)
    spelt = {sex: [str(code) for code in getattr(codes, sex) if isinstance(code_key(code), str)] for sex in SEXES}
    return _one_or_both([sex for sex in SEXES if within and any(mentions(text, code) for code in spelt[sex])])


def lettered(labels: Iterable[str]) -> dict[str, Sex]:
    """The labels that differ only in M and F, such as qx_m and qx_f. No other pair of letters is safe to read."""
    by_words = {label: tokens(label) for label in labels}
    present = set(by_words.values())
    found: dict[str, Sex] = {}
    for label, words in by_words.items():
        for at, word in enumerate(words):
            beside = {letter for letter in "mfhv" if (*words[:at], letter, *words[at + 1 :]) in present}
            if word in ("m", "f") and beside == {"m", "f"}:
                found[label] = "male" if word == "m" else "female"
    return found


def check_letter_m(labels: Collection[str], name: str, notes: list[str]) -> None:
    """In a column of sexes, M alone is read as male, but never in silence, and never beside H or V."""
    letters = {label.casefold() for label in labels}
    if "m" in letters and (others := sorted(letters & _MEN_BESIDE_M)):
        other = others[0].upper()
        raise PipelineError(
            f"{name} has the sexes M and {other}, and M means men in some languages and women in others. "
            f"Set popmort.sex to {{male: {other}, female: M}} or {{male: M, female: {other}}}."
        )
    if "m" in letters and "f" not in letters:
        notes.append(f"{name} has the sex M and no F. It is read as male; set popmort.sex to confirm or change that.")
