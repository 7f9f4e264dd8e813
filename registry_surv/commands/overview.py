"""How a patient file was understood, for `init` and `check` to show: decoded codes and ranges, and never a patient."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from registry_surv.codes import code_label
from registry_surv.errors import RegistrySurvError, count_of
from registry_surv.ingest.raw_table import RawTable
from registry_surv.ingest.redaction import MOST_CODES, may_quote, quotable
from registry_surv.spec.names import simplified
from registry_surv.spec.patients import Patients
from registry_surv.spec.problems import Origin
from registry_surv.sql import TOLERANCE, Database, identifier, literal, one_row
from registry_surv.validate.columns import wanted_for
from registry_surv.validate.derivations import Derivations
from registry_surv.validate.exits import is_dead_sql
from registry_surv.validate.extract import read_extract
from registry_surv.validate.roles import OLDEST_AGE, create_roles_view, sex_meanings

_OUTCOMES = {"dead": "dead", "cancer_death": "dead, of the cancer", "alive": "alive", "lost": "lost"}
_SITE_COLUMN = r"site|topo|^top$|icd|^i10$|lokalis|sede|cancer|tumou?r|entity|diagnos[ei]s?$"
# The organs of one sex, as ICD-10 and ICD-O-3 both number them, and by name.
_ORGANS = {
    "male": ("prostate or other male organs", "6[0-3]", r"prostat|\btest(is|es|icular)\b|\bpenis\b"),
    "female": ("cervix, ovary or other female organs", "5[1-8]", r"\b(cervix|uter(us|i|ine)|ovar\w+|vulva|vagina)\b"),
}
_MOST_SITES = 5000


class OverviewLines(list[str]):
    """The lines to show."""

    sexes_look_swapped = False


def overview(
    db: Database, patients: Patients, derive: Mapping[str, str], *, knows_status: bool = True
) -> OverviewLines:
    """Lines about all the rows, before any is rejected, excluded or censored.

    They end where the file cannot be understood. A run says why, and where in the pipeline file.
    """
    lines = OverviewLines()
    with suppress(RegistrySurvError):
        wanted = replace(wanted_for(patients, {}), also=_is_site_column)
        raw = read_extract(db, patients, Derivations.of(db, derive), wanted, Origin(""), name="overview").raw
        if sex := patients.columns.sex:
            lines += _codes(raw, "Codes of sex", sex, sex_meanings(raw, patients))[0]
            _check_sex_against_site(raw, sex, patients, lines)
        lines.extend(_status_lines(raw, patients, knows_status))
        lines.extend(_ranges(raw, patients))
    return lines


def _status_lines(raw: RawTable, patients: Patients, knows_status: bool) -> Iterator[str]:
    roles = patients.columns
    if roles.status and patients.status and knows_status:
        # cancer_death comes last, so that it overrules dead.
        meanings = {code: literal(_OUTCOMES[outcome]) for outcome, codes in patients.status for code in codes}
        codes, rows = _codes(raw, "Codes of status", roles.status, meanings)
        yield from codes
        if known := rows.total() - rows[None]:
            dead = rows["dead"] + rows[_OUTCOMES["cancer_death"]]
            yield f"Dead: {dead / known:.1%} of the {count_of(known, 'row')} with a status"
    elif roles.status:
        yield from _codes(raw, "Codes of status", roles.status, None)[0]


def code_lines(raw: RawTable, name: str) -> list[str]:
    """A line for each code of a column, with its rows."""
    return _codes(raw, "Codes", name, None)[0]


def _codes(
    raw: RawTable, title: str, name: str, meanings: Mapping[Any, str] | None
) -> tuple[list[str], Counter[str | None]]:
    """The lines, and the rows that have each meaning. `meanings` gives each code's as SQL."""
    column, table = raw.find(name), identifier(raw.name)
    meaning_sql = f"({raw.code_sql(column, meanings or {})})::VARCHAR"
    query = f"SELECT {identifier(column)}, {meaning_sql}, count(*) FROM {table} GROUP BY 1, 2 ORDER BY 1"
    found = raw.db.execute(f"{query} LIMIT {MOST_CODES + 2}").fetchall()
    totals = Counter(dict(raw.db.execute(f"SELECT {meaning_sql}, count(*) FROM {table} GROUP BY 1").fetchall()))
    lines = [f"{title} in {column}:"]
    if sum(code is not None for code, _, _ in found) > MOST_CODES:
        lines += [f"  read as {word}: {count_of(totals[word], 'row')}" for word in sorted(filter(None, totals))]
        return [*lines, f"  over {MOST_CODES} different values. Is it the right column?"], totals
    shown, labels = quotable({code: rows for code, _, rows in found}), raw.labels.get(column, {})
    for code, meaning, rows in found:
        if code is None:
            lines.append(f"  (missing): {count_of(rows, 'row')}")
        elif code in shown or meaning:  # a code with a meaning is one that the pipeline lists
            label = f" ({labels[code]})" if code in labels and may_quote(labels[code], rows) else ""
            reading = "" if meanings is None else f", read as {meaning}" if meaning else ", not a known code"
            lines.append(f"  {code_label(code)}{label}: {count_of(rows, 'row')}{reading}")
    if rare := [rows for code, meaning, rows in found if not (code is None or code in shown or meaning)]:
        lines.append(f"  {count_of(len(rare), 'value')} too rare to show: {count_of(sum(rare), 'row')}")
    return lines, totals


def _ranges(raw: RawTable, patients: Patients) -> Iterator[str]:
    uncensored = patients if patients.presumed_alive else patients.model_copy(update={"follow_up_end": None})
    create_roles_view(raw.db, raw, uncensored, {}, with_popmort=False)
    if patients.has_time and patients.columns.death_and_contact and not patients.columns.status:
        dead, rows = one_row(raw.db, f"SELECT count(*) FILTER ({is_dead_sql('__ended')}), count(*) FROM with_roles")
        yield f"Dead: {dead / rows:.1%} of the {count_of(rows, 'row')}"
    if patients.has_age:
        yield _range(raw, "Age at diagnosis", "age", (0, OLDEST_AGE), " years")
    if patients.has_year:
        yield _range(raw, "Year of diagnosis", "diagnosis_year", (1800, 2200), "")
    if patients.has_time and patients.time_unit == "as_is":
        yield _range(raw, "Follow-up", "__time", (0, 99_999), " in the file's unit", round_up=True)
    elif patients.has_time:
        yield _range(raw, "Follow-up", "__time", (0, OLDEST_AGE), " years", round_up=True)


def _range(raw: RawTable, title: str, sql: str, bounds: tuple[int, int], unit: str, *, round_up: bool = False) -> str:
    """A line with a role's range, in whole numbers within `bounds`: a wrongly mapped column could hold ids."""
    inside = f"{sql} BETWEEN {bounds[0]} AND {bounds[1]}"
    low, high, below, above, missing = one_row(
        raw.db,
        f"""SELECT min({sql}) FILTER ({inside}), max({sql}) FILTER ({inside}), count(*) FILTER ({sql} < {bounds[0]}),
                   count(*) FILTER ({sql} > {bounds[1]}), count(*) FILTER ({sql} IS NULL) FROM with_roles""",
    )
    parts = []
    if low is not None:
        last = math.ceil(high - TOLERANCE) if round_up else math.floor(high + TOLERANCE)
        parts.append(f"{math.floor(low + TOLERANCE)} to {last}{unit}")
    odd = {f"below {bounds[0]}": below, f"above {bounds[1]}": above, "missing or unreadable": missing}
    parts += [f"{what} in {count_of(rows, 'row')}" for what, rows in odd.items() if rows]
    return f"{title}: {'; '.join(parts)}"


def _check_sex_against_site(raw: RawTable, sex_column: str, patients: Patients, lines: OverviewLines) -> None:
    """Add the cancers of one sex's organs among patients of the other, by the first column of sites that has any."""
    sex_sql = raw.code_sql(sex_column, sex_meanings(raw, patients))
    taken = {column for name in patients.named_columns() for column in raw.matches(name)}
    for name in raw.columns:
        if name in taken or not _is_site_column(name):
            continue
        query = f"SELECT {identifier(name)}, {sex_sql}, count(*) FROM {identifier(raw.name)} GROUP BY 1, 2"
        rows: Counter[tuple[str | None, str]] = Counter()
        for site, sex, count in raw.db.execute(f"{query} ORDER BY 3 DESC, 1 LIMIT {_MOST_SITES}").fetchall():
            rows[_sex_of_site(name, site, raw.labels.get(name, {}).get(site, "")), sex] += count
        if any(rows[organs, sex] for organs in _ORGANS for sex in _ORGANS):
            _add_mismatches(name, rows, lines)
            return


def _is_site_column(name: str) -> bool:
    words = simplified(name)
    return bool(re.search(_SITE_COLUMN, words)) and not re.search(r"cause|death|\bcod\b|metast|family|\bid\b", words)


def _sex_of_site(column: str, site: object, label: str) -> str | None:
    # Some registries keep topography as a number, without its C.
    start = "c?(?=\\d{3}$)|c" if "top" in column.lower() else "c"
    for sex, (_, numbers, words) in _ORGANS.items():
        if re.match(rf"({start}){numbers}", code_label(site).lower()) or re.search(words, f"{site} {label}".lower()):
            return sex
    return None


def _add_mismatches(column: str, rows: Counter[tuple[str | None, str]], lines: OverviewLines) -> None:
    right = wrong = 0
    for own, other, people in (("male", "female", "women"), ("female", "male", "men")):
        right, wrong = right + rows[own, own], wrong + rows[own, other]
        if rows[own, other]:
            lines.append(
                f"Cancers of the {_ORGANS[own][0]} among {people}: {rows[own, other]:,} of "
                f"{rows[own, own] + rows[own, other]:,}, by {column}"
            )
    if wrong > right:
        lines.sexes_look_swapped = True
        lines.append("The sexes look swapped. List the codes of each under patients.sex.")
