"""When two spellings are the same code."""

import math


def code_key(code: object) -> float | str:
    """What two spellings of one code share: 1, 1.0, '01' and True; 'Dead' and ' dead'."""
    text = str(code).strip().lower()
    try:
        number = float({"true": "1", "false": "0"}.get(text, text.replace(",", ".")))
    except ValueError:
        return text
    return number if math.isfinite(number) and "_" not in text else text
