"""What the report and the explorer both say of chance."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class Claim(NamedTuple):
    """A tested statement about one figure in the strata that differ only in `key`."""

    key: str
    """The analysis's period, for a change; or the key whose values are ranked."""
    stratum: Mapping[str, Any]
    """The values of all the other keys."""
    measure: str
    method: str
    is_standardised: bool
    time: float
    text: str
    error_rate: str
    """A sentence, which is said once however many claims are shown."""
