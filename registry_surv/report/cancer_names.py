"""Whether the values of a column are cancers, as far as their labels tell."""

import re
from collections.abc import Sequence

_CODE = r"[cd]\d\d(\.?\d)?(\W.*)?"
# The starts of words, in the report's four languages.
_WORDS = """
    anus bladder bone bowel brain breast bronch cervi colon colorect corpus endometr gallbladder hodgkin kidney laryn
    leuk leuc lip liver lung lymphom linfom melanom mélanom mesothel myelom myélom mielom oesophag esophag ovar pancrea
    pharyn prostat próstat rect rekt sarcom sarkom skin stomach testi thyro uter vulva
    blase brust darm haut hoden leber magen niere pankreas speiser
    côlon estomac foie ovair pancréa peau poumon rein sein vessie
    estómago hígado mama páncrea piel pulmón riñón tiroid vejiga"""
_IS_A_CANCER = re.compile(rf"^{_CODE}$|\b({'|'.join(_WORDS.split())})", re.IGNORECASE)


def are_cancers(labels: Sequence[str]) -> bool:
    """At least half must be an ICD code, or name an organ or a cancer."""
    return 2 * sum(bool(_IS_A_CANCER.search(label)) for label in labels) >= len(labels)
