"""Dates as East Asia and other scripts write them, brought to plain digits and to years of the common era."""

import re

MARKED = re.compile(r"(\d+) *[年년](?:([^月월]*)[月월](?:([^日일号號]+)[日일号號]?)?)?")
"""Year, month and day, each followed by its name."""

_NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)} | {0x3000: ord(" ")}
_NUMERALS = str.maketrans("零○\N{IDEOGRAPHIC NUMBER ZERO}一二三四五六七八九", "000123456789")
_WEEKDAY_OR_TIME = re.compile(
    r"\([月火水木金土日월화수목금토일]\)|.曜日?|.요일|(?:星期|周|週)."
    r"|(?:午前|午後|[上下]午|오전|오후|(?<![\d:])\d\d? ?[:時时시]).*"
)
_YEAR_BEFORE_THE_FIRST = {"明治": 1867, "大正": 1911, "昭和": 1925, "平成": 1988, "令和": 2018}
_YEAR_BEFORE_THE_FIRST |= dict(zip("mtshr", _YEAR_BEFORE_THE_FIRST.values(), strict=True))
_YEAR_BEFORE_THE_FIRST |= dict.fromkeys(["民國", "民国", "中華民國"], 1911)
# A letter is an era only before a whole date, as in H17.3.7.
_ERA_YEAR = re.compile(
    rf"^(?![a-z](?!\d\d?(?:年|[-./]\d\d?[-./]\d\d?$)))({'|'.join(_YEAR_BEFORE_THE_FIRST)}) *(\d{{1,3}}|元)(?!\d)"
)


def plain(value: str) -> str:
    """A date in lower case and the digits 0 to 9. A year is converted only if its era is named."""
    text = value.lower()
    if not text.isascii():
        text = _WEEKDAY_OR_TIME.sub("", text.translate(_NARROW)).translate(_NUMERALS)
        text = re.sub(r"(\d?)十(\d?)", lambda tens: (tens[1] or "1") + (tens[2] or "0"), text)
        text = re.sub(r"\d", lambda digit: str(int(digit[0])), text)
        text = re.sub("^(?:西暦|西元|公元|서기)", "", text).strip()
    return _ERA_YEAR.sub(lambda era: str(_YEAR_BEFORE_THE_FIRST[era[1]] + int(era[2].replace("元", "1"))), text)
