import polars as pl
import pytest

from registry_surv import PipelineError
from tests.analyses.routes import from_python

PATIENTS = pl.DataFrame({"time": [1, 2], "event": 1, "site": ["7", "aa"], "n": [3, 2_000_000_000]})
TENFOLD = ", 'a', 'aaaaaaaaaa')"


def analysed(where):
    return from_python("rates", PATIENTS, breaks=[0, 3], where=where)["rates"]["at_risk"].item()


@pytest.mark.parametrize(
    "text",
    [
        "lpad(site, 2000000000, 'x')",
        "RPAD(site, 40000 * 40000, 'x')",
        "lpad(site, n::INT, 'x')",
        "lpad('a', '2000000000', 'x')",
        "site.rpad(2000000000, 'x')",
        "left(lpad(site, length(rpad(site, 2000000000, 'x'))::INT, 'x'), 1)",
        "replace(" * 10 + "site" + TENFOLD * 10,
    ],
)
def test_a_condition_that_builds_a_huge_text_is_refused(text):
    with pytest.raises(PipelineError, match="over 2,000 characters"):
        analysed(f"{text} = 'a'")


@pytest.mark.parametrize(
    "where",
    [
        "lpad(site, 3, '0') = '007'",
        "lpad(site, (length(site) + 1)::INT, '0') = '07'",
        "replace(replace(site, 'a', 'bb'), '', 'c') = 'bbbb'",
    ],
)
def test_ordinary_padding_and_replacing_work(where):
    assert analysed(where) == 1
