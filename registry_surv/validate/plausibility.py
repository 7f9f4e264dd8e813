"""Checks that a table's rates could be human mortality. A wrong quantity or scale is refused."""

from registry_surv.errors import DataError
from registry_surv.spec.popmort import Quantity
from registry_surv.sql import Database, one_row

# ages: the median yearly rates outside which a table is refused, and those outside which it is only unusual.
# Present-day Japan and nineteenth-century Europe both lie inside the narrower pair.
_LIMITS = {
    (20, 49): ((0, 0.25), (0.0001, 0.04)),
    (60, 79): ((0.0005, 0.4), (0.003, 0.12)),
    (85, 94): ((0.0005, 0.9), (0.04, 0.5)),
}
# A table of one constant is made up for checking. It is refused only where fewer than one in ten survive a year.
_HIGHEST_CONSTANT = 2.31
_TOO_HIGH = {
    "prob": "popmort.columns.prob is the probability of surviving the year. If these are probabilities of dying, "
    "name the column as qx; if they cover several years of age, set popmort.abridged.",
    "qx": "popmort.columns.qx is the probability of dying within the year. If these are probabilities of surviving, "
    "name the column as prob; if they cover several years of age, set popmort.abridged.",
    "rate": "popmort.columns.rate is deaths per person-year. If these are per 1,000 or 100,000, set popmort.per; "
    "if they are probabilities of surviving, name the column as prob.",
}
_TOO_LOW = "Check popmort.per. For hazards per day, as in R's rate tables, set it to 0.0027378508 (1 / 365.25)."
_FALLING = (
    "It may hold life expectancy or numbers of survivors. Name the column of prob, qx or rate in popmort.columns."
)


def check_plausibility(db: Database, name: str, quantity: Quantity) -> list[str]:
    """Raise DataError if the table `popmort` cannot be yearly human mortality; otherwise return any warnings."""
    medians = ", ".join(f"median(rate) FILTER (age BETWEEN {first} AND {last})" for first, last in _LIMITS)
    overall, values, *by_age = one_row(db, f"SELECT median(rate), count(DISTINCT rate), {medians} FROM popmort")
    if _same_at_all_ages(db) or values <= 2:
        if overall > _HIGHEST_CONSTANT:
            raise _refusal(name, f"it gives {overall:.3g} deaths per person-year", _TOO_HIGH[quantity])
        return []
    young, old, _ = by_age
    if young and old and old < young / 1.5:
        if quantity == "rate":
            raise _refusal(name, "its values fall with age", _FALLING)
        raise _refusal(name, "mortality falls with age", _TOO_HIGH[quantity])
    warnings = []
    for ((first, last), (possible, usual)), rate in zip(_LIMITS.items(), by_age, strict=True):
        if rate is None:
            continue
        finding = f"at ages {first} to {last} it gives {rate:.3g} deaths per person-year"
        expected = f"where {usual[0]:g} to {usual[1]:g} is usual"
        if not possible[0] <= rate <= possible[1]:
            raise _refusal(name, f"{finding}, {expected}", _TOO_HIGH[quantity] if rate > possible[1] else _TOO_LOW)
        if not usual[0] <= rate <= usual[1]:
            warnings.append(f"Check the quantity and scale of {name}: {finding}, {expected}.")
    return warnings[:1] + _swapped_sexes(db, name) + _identical_sexes(db, name)


def _same_at_all_ages(db: Database) -> bool:
    varies = "SELECT 1 FROM (SELECT * EXCLUDE (age, rate), min(rate) < max(rate) AS _varies FROM popmort GROUP BY ALL)"
    return not db.execute(f"{varies} WHERE _varies LIMIT 1").fetchall()


def _refusal(name: str, finding: str, advice: str) -> DataError:
    return DataError(
        f"{name} is not plausible as population mortality: {finding}.\n{advice}\n"
        "For a made-up table, set popmort.check_plausibility to false."
    )


def _swapped_sexes(db: Database, name: str) -> list[str]:
    """Warn if women's mortality is mostly above men's, overall or in one year, which may have its own sheet."""
    share, years = one_row(
        db,
        """
        WITH ages AS (
            SELECT year, (avg(rate) FILTER (sex = 'female') > avg(rate) FILTER (sex = 'male'))::INT AS higher
            FROM popmort WHERE age BETWEEN 40 AND 79 GROUP BY year, age
        ), years AS (SELECT year, avg(higher) AS share, count(higher) AS ages FROM ages GROUP BY year)
        SELECT avg(share), list(year ORDER BY year) FILTER (share >= 0.9 AND ages >= 5) FROM years
        """,
    )
    if share is not None and share >= 0.75:
        where = f"in {share:.0%} of the years and ages from 40 to 79"
    elif years:
        where = f"at nearly all ages from 40 to 79 in year {runs_text(years)}"
    else:
        return []
    return [
        f"The sexes in {name} look swapped: women's mortality is above men's {where}. "
        "Check popmort.sex or popmort.files."
    ]


def _identical_sexes(db: Database, name: str) -> list[str]:
    """Warn if both sexes have the same rates at most ages. The oldest may be closed off differently."""
    alike = db.execute("""
        WITH ages AS (
            SELECT * EXCLUDE (sex, rate), count(*) = 2 AND max(rate) - min(rate) < 1e-9 * max(rate) AS _same
            FROM popmort WHERE rate > 0 GROUP BY ALL
        ), tables AS (SELECT * EXCLUDE (age, _same), avg(_same::INT) AS _share FROM ages GROUP BY ALL)
        SELECT DISTINCT year FROM tables WHERE _share >= 0.8 ORDER BY year
    """).fetchall()
    if not alike:
        return []
    return [
        f"Men and women have the same rates in {name} (year {runs_text([year for (year,) in alike])}). "
        "One sex's table, or that of both together, may have been given for both. Check popmort.files and columns."
    ]


def runs_text(numbers: list[int]) -> str:
    """'1-4, 6' for [1, 2, 3, 4, 6]."""
    starts = [number for number in numbers if number - 1 not in numbers]
    ends = [number for number in numbers if number + 1 not in numbers]
    runs = [str(start) if start == end else f"{start}-{end}" for start, end in zip(starts, ends, strict=True)]
    return ", ".join(runs[:6]) + (", ..." if len(runs) > 6 else "")
