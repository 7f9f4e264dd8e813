from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from registry_surv.errors import DataError
from registry_surv.ingest.dates.parsing import read_column
from registry_surv.spec.source import DateParts, field_order
from tests.ingest.loading import dates_of, load


def read(values, *settings):
    return [day for (day,) in dates_of(load(frame={"d": values}), {"diagnosis_date": "d"}, *settings)]


@pytest.mark.parametrize(
    ("values", "settings"),
    [
        (["1980/2/7", "1999.12.25"], ()),
        (["1980-02-07T13:45:00", "1999-12-25 23:59:59+01:00"], ()),
        (["7.2.1980", "25.12.1999"], ()),
        (["2/7/1980 12:00 AM", "12/25/1999"], ()),
        (["07FEB1980", "25dec1999:00:00:00"], ()),
        (["February 7th, 1980", "25. Dez. 1999"], ()),
        ([19800207, 19991225], ()),
        ([7021980, 25121999], ()),
        (["07/02/80", "25/12/99"], ("%d/%m/%y", 1900)),
        (["800207", "991225"], ("YYMMDD", 1900)),
        # 1960 to 1980 is 7,305 days, and to 2000 is 14,610. Excel's day 36,526 is 1 January 2000.
        ([7305 + 37, 14610 - 7], ("stata",)),
        ([7305 + 37, 14610 - 7], ("sas",)),
        ([36526 - 7305 + 37.75, 36526 - 7], ("excel",)),
        ([3652 + 37, 10957 - 7], ({"diagnosis_date": "r"},)),
    ],
)
def test_every_way_of_writing_gives_the_same_dates(values, settings):
    assert read(values, *settings) == ["1980-02-07", "1999-12-25"]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (["01/02/2024", "03/04/2024"], "day or the month.*`date_format`"),
        (["25/01/2024", "26/01/2024", "01/25/2024"], "mixes.*`date_format`"),
        (["25/01/24", "26/01/98"], "two-digit.*`century`"),
        (["07FEB80"], "two-digit.*`century`"),
        ([7342, 14603, 2001], "plain numbers.*`date_format`"),
        ([-300, -5000], "plain numbers"),
        ([1995.5, 1996.25], "plain numbers"),
        ([800207, 991225, 200105], "plain numbers"),
        (["2020-01-02", "2020-05-12", "2020-11-03", "25/01/2020", "13/02/2020", "30/06/2020"], "swapped"),
    ],
)
def test_a_doubtful_column_is_refused_with_its_cause(values, message):
    with pytest.raises(DataError, match=message):
        read(values)


def test_one_late_value_decides_the_order_with_a_warning():
    raw = load(frame={"d": [f"01/02/{year}" for year in range(1980, 2000)] * 200 + ["01/13/2000"]})
    assert dates_of(raw, {"d": "d"})[0] == ("1980-01-02",)
    assert "month first" in raw.notes[0]


def test_a_stated_order_rejects_what_does_not_fit_it():
    assert read(["01/02/2024", "01/25/2024", "30/02/2024", "soon", None], "%d/%m/%Y") == ["2024-02-01", *[None] * 4]


def test_century_starts_a_window_of_a_hundred_years():
    assert read(["01/02/30", "01/02/29"], "DD/MM/YY", 1930) == ["1930-02-01", "2029-02-01"]


def test_an_unknown_part_becomes_the_middle_of_what_is_possible():
    # April has 29 days after its first, and 2015 has 364: halves are 14 and 182.
    assert read(["2015-04", "2015-04-99", "2015-04-00", "99/04/2015", "Apr 2015"], "%d/%m/%Y") == ["2015-04-15*"] * 5
    assert read([20150400, 201504, 2015, 20159999, 20150101, 99999999]) == [
        *["2015-04-15*"] * 2,
        *["2015-07-02*"] * 2,
        "2015-01-01",
        None,
    ]


def test_imputation_keeps_dates_in_order_but_hides_no_contradiction():
    frame = {
        "dx": ["2015-04", "2015-04-20", "2015-04", "2015", "2015-05"],
        "exit": ["2015-04-05", "2015-04", "2015-04", "2015-01", "2015-04-10"],
    }
    assert dates_of(load(frame=frame), {"dx": "dx", "exit": "exit"}) == [
        ("2015-04-03*", "2015-04-05"),
        ("2015-04-20", "2015-04-25*"),
        ("2015-04-15*", "2015-04-22*"),
        ("2015-01-16*", "2015-01-23*"),
        ("2015-05-01*", "2015-04-10"),
    ]


def test_a_date_can_be_in_three_columns():
    raw = load(
        frame={"y": [2015, 2015, 2015, 9999, 2015], "m": ["04", "Apr", "99", "1", "2"], "d": [3, None, 3, 1, 30]}
    )
    found = dates_of(raw, {"dx": DateParts(year="y", month="m", day="d")})
    assert found == [("2015-04-03",), ("2015-04-15*",), ("2015-07-02*",), (None,), (None,)]


def test_ordered_dates_stay_ordered_whatever_is_unknown():
    steps = [0, 1, 17, 200]
    lives = [
        [
            day.isoformat()[:kept]
            for day, kept in zip((start, start + timedelta(a), start + timedelta(a + b)), cut, strict=True)
        ]
        for start in (date(2000, 1, 1), date(2000, 12, 15))
        for a in steps
        for b in steps
        for cut in [(i, j, k) for i in (4, 7, 10) for j in (4, 7, 10) for k in (4, 7, 10)]
    ]
    raw = load(frame=dict(zip("abc", zip(*lives, strict=True), strict=True)))
    for written, found in zip(lives, dates_of(raw, {name: name for name in "abc"}), strict=True):
        assert all(day.startswith(text) for day, text in zip(found, written, strict=True))
        assert found[0][:10] <= found[1][:10] <= found[2][:10]


@given(
    st.lists(st.dates(date(1850, 1, 1), date(2100, 1, 1)), min_size=1, max_size=6, unique=True),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%Y%m%d", "%d%m%Y", "%m%d%Y", "%d%b%Y", "%B %d, %Y", "%d.%m.%Y"]),
)
def test_a_column_is_read_rightly_or_refused(days, pattern):
    values, spans = [day.strftime(pattern) for day in days], [(day, day) for day in days]
    assert read_column(values, pattern, None, "d", []) == spans
    try:
        assert read_column(values, None, None, "d", []) == spans
    except DataError as error:
        assert "`date_format`" in str(error)


@pytest.mark.parametrize("pattern", ["%j", "%d/%m", "iso", "%Y-%d-%m", ""])
def test_a_pattern_that_cannot_be_followed_is_refused(pattern):
    with pytest.raises(ValueError, match="pattern"):
        field_order(pattern)


@pytest.mark.parametrize(
    ("written", "pattern"),
    [
        ("1998年4月9日", "%Y年%m月%d日"),
        ("1998年04月09日(木) 13時05分", "yyyy年MM月dd日"),
        ("1998年4月9日 星期四 下午1:05", "%Y年%m月%d日 %A %p%I:%M"),
        ("1998년 4월 9일 목요일", "%Y년 %m월 %d일"),
        ("1998. 4. 9. 오후 1:05:00", "%Y. %m. %d."),
        ("".join(chr(ord(sign) + 0xFEE0) for sign in "1998/04/09"), "%Y/%m/%d"),
        ("".join(chr(0x660 + int(digit)) for digit in "19980409"), "%Y%m%d"),
        ("一九九八年四月九日", "%Y年%m月%d日"),
        ("9 апреля 1998 \u0433.", "%d %B %Y \u0433."),
        ("平成10年4月9日", "平成%y年%m月%d日"),
        ("H10.4.9", "%y.%m.%d"),
        ("民國87年4月9日", "%Y年%m月%d日"),
    ],
)
def test_other_scripts_with_and_without_their_pattern(written, pattern):
    assert read([written]) == read([written], pattern) == ["1998-04-09"]


@pytest.mark.parametrize("written", ["25.04.1998\u0433.", "25.04.1998 r.", "ngày 25 tháng 4 năm 1998", "25-4月-1998"])
def test_words_among_the_numbers(written):
    assert read([written, "一九九八年十二月二十日"]) == ["1998-04-25", "1998-12-20"]


def test_the_words_of_a_pattern_are_passed_over():
    assert read(["1998 m. 4 mėn. 9 d."], "%Y m. %m mėn. %d d.") == ["1998-04-09"]


def test_marked_dates_with_parts_left_out():
    values = [
        "2015年4月",
        "2015년 4월",
        "2015年4月不明",
        "2015年",
        "令和元年",
        "2015年7日",
        "4月7日",
        "2015年4月7日以前",
    ]
    assert read(values, "%Y年%m月%d日") == [*["2015-04-15*"] * 3, "2015-07-02*", "2019-07-02*", *[None] * 3]
    raw = load(frame={"y": ["2015年", "27年"], "m": ["4月"] * 2, "d": ["7日"] * 2})
    assert dates_of(raw, {"dx": DateParts(year="y", month="m", day="d")}, None, 2000) == [("2015-04-07",), (None,)]


def test_the_years_of_an_unnamed_era_are_never_misread_silently():
    for values, century in ((["17年3月7日"], None), (["99年3月7日", "100年3月7日"], 1900)):
        with pytest.raises(DataError, match="era"):
            read(values, "%y年%m月%d日", century)
    raw = load(frame={"d": ["05年3月7日"]})
    assert dates_of(raw, {"d": "d"}, None, 2000) == [("2005-03-07",)]
    assert "era" in raw.notes[0]
    assert read(["25/03/2548", "2548年3月7日", "094/03/25", "天保3年3月7日"], "%d/%m/%Y", 1900) == [None] * 4
