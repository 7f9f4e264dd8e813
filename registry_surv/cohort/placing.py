"""Put the rows of a table of counts into an analysis's strata, by the same `by`, `where` and groups as its patients."""

import re
from collections.abc import Sequence
from functools import cache
from typing import Any

import polars as pl

from registry_surv.codes import code_label
from registry_surv.cohort.selection import Selection
from registry_surv.errors import PipelineError
from registry_surv.spec.groups import MISSING_KEY
from registry_surv.sql import column_types, fetch, identifier, one_row, registered
from registry_surv.validate.conditions import columns_in, condition_sql, explaining_failed_conditions
from registry_surv.validate.exclusions import conditions_of
from registry_surv.validate.partial_totals import related_columns

YEAR = "diagnosis_year"
_OLDEST_TRIED = 110
_MOST_TRIALS = 200_000_000
_PLACES = re.compile(r"(?<![a-z])(region|county|district|province|municipality)(?![a-z])")
_BIRTH = re.compile(r"birth|(?<![a-z])(born|dob|yob)(?![a-z])")
_MAY_BE_PEOPLE = re.compile(r"(?<![a-z])(area|state|geo|race|ethnic[a-z]*|dep(rivation)?|income|education)(?![a-z])")


class Placing:
    """`has` names the table's columns beside age, last_age and diagnosis_year, as the table `patients` spells them.

    A column that the table lacks, such as the site, does not divide it: a row is in a stratum if `where` would keep
    some patient of that stratum who had the row's sex, age and year.
    """

    def __init__(self, selection: Selection, has: Sequence[str]) -> None:
        self.selection, self.study = selection, selection.study
        self._has, db = ["age", YEAR, *has], selection.study.db
        roles = self.study.pipeline.patients.columns
        self._same_as = {str(own).lower(): role for role in ("age", YEAR) if (own := getattr(roles, role))}
        # An exclusion of some ages or places takes them from the population too.
        applied = selection.cases.applied if selection.cases else []
        tests = [test for name, test in conditions_of(self.study.pipeline).items() if name in applied]
        tests = [f"NOT {condition_sql(test)}" for test in tests if any(map(self._is_of_people, columns_in(db, test)))]
        self._condition = " AND ".join([condition_sql(selection.spec.where or "true"), *tests])
        self._tested = [self.study.patients.column(name).name for name in columns_in(db, self._condition)]
        named = dict.fromkeys([*(self.study.patients.column(name).name for name in selection.spec.by), *self._tested])
        self.own = [name for name in named if self.root(name)]
        """The columns of `by` and `where` that the table has, or that are made from one that it has."""
        self.lacking = [name for name in named if name not in self.own]

    def _is_of_people(self, name: str) -> bool:
        column, population = self.study.patients.column(name), self.study.counts.get("population")
        if column.group and column.group.source.lower() != name.lower():
            return self._is_of_people(column.group.source)
        matched = map(str.lower, population.spec.match if population else [])
        return name.lower() in ("sex", "age", YEAR, "diagnosis_date", *self._same_as, *matched)

    def root(self, name: str) -> str | None:
        """The table's column that a patient column is, or is a group of."""
        column = self.study.patients.column(name)
        if column.name in self._has:
            return column.name
        if not (group := column.group):
            return self._same_as.get(name.lower())
        return (
            self.root(group.source)
            if group.source.lower() != name.lower() and not (group.icd_o3 and not group.icd10)
            else None
        )

    def points(self, cells: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The cells, each with its `__point`; and for each point, the key columns of every stratum that it is in."""
        roots = list(dict.fromkeys(str(self.root(name)) for name in self.own))
        on = ["__any", *roots, *["last_age"] * ("age" in roots)]
        cells = cells.with_columns(__any=0)
        points = cells.select(on).unique(maintain_order=True).with_row_index("__point")
        tried = (self._at_each_age(points) if "age" in roots else points).with_row_index("__trial")
        for name in self.own:
            tried = self.with_column(tried, name)
        kept = self._kept(tried).join(tried.group_by("__point").len("__all"), "__point")
        if (split := kept.filter(pl.col("__trials") < pl.col("__all"))).height:
            low, high = points.join(split, "__point", "semi").select("age", "last_age").sort("age").row(0)
            band = f"{low}+" if high > _OLDEST_TRIED else str(low) if low == high else f"{low}-{high}"
            raise PipelineError(
                f"{self.selection.name}: 'by', 'where' or an exclusion divides the age {band}, which the table of "
                "counts does not. Cut only where its bands start, with conditions such as age >= 15 and age < 75."
            )
        placed = cells.join(points, on, nulls_equal=True, maintain_order="left").drop("__any")
        return placed, kept.select("__point", *self.selection.keys)

    def _at_each_age(self, points: pl.DataFrame) -> pl.DataFrame:
        """Where ages are exact, a condition such as age <= 74 cuts within a year of age."""
        top = pl.col("last_age").clip(upper_bound=pl.max_horizontal("age", _OLDEST_TRIED))
        ages = points.with_columns(age=pl.int_ranges("age", top + 1)).explode("age", empty_as_null=True)
        exact = one_row(self.study.db, "SELECT bool_or(age <> floor(age)) FROM patients")[0]
        return pl.concat(ages.with_columns(pl.col("age") + part) for part in (0.0, 0.999)) if exact else ages

    def with_column(self, frame: pl.DataFrame, name: str) -> pl.DataFrame:
        """The frame with one of `own`, made from its root, and with the key of a group whose labels overlap."""
        column = self.study.patients.column(name)
        if column.name in frame:
            return frame
        if not (group := column.group):
            return frame.with_columns(pl.col(self._same_as[column.name.lower()]).alias(column.name))
        source = self.study.patients.column(group.source)
        frame, members, wide = self.with_column(frame, source.name), group.members(), group.overlapping()
        value_labels = self.study.patients.value_labels.get(source.name, {})

        @cache
        def labels_of(value: Any) -> tuple[str, ...]:
            if group.breaks:
                bands = zip(group.breaks, group.bands(), strict=True)
                below = [group.missing] if value is None else [label for low, label in bands if low <= float(value)]
                return tuple(filter(None, below[-1:]))
            code = code_label(value)
            keys = {MISSING_KEY} if value is None else {group.key_of(code), group.key_of(value_labels.get(code, code))}
            return tuple(label for label, codes in members.items() if not codes.isdisjoint(keys))

        held = [labels_of(value) for value in frame[source.name]]
        narrowest = [next((label for label in labels if label not in wide), None) for labels in held]
        frame = frame.with_columns(pl.Series(column.name, narrowest, pl.String))
        if (sets := column.label_sets) is None:
            return frame
        sets += [labels for labels in dict.fromkeys(held) if labels not in sets]  # those that no patient has
        return frame.with_columns(pl.Series(column.key, [sets.index(labels) for labels in held]))

    def _kept(self, tried: pl.DataFrame) -> pl.DataFrame:
        """Each `__point` with the key columns, and the number of its `__trials` that the condition keeps."""
        selection, db = self.selection, self.study.db
        types, condition = column_types(db, "patients"), self._condition
        own = [name for name in tried.columns if name in types]
        theirs, rows = [key for key in selection.keys if key not in own], selection.follow_ups[0].eligible
        if set(self._tested) & set(self.own):
            theirs += [name for name in self._tested if name in self.lacking]
        else:
            rows, condition = selection.follow_ups[0].picked_sql(), "true"
        listed = "".join(f", {identifier(name)}" for name in dict.fromkeys(theirs))
        others = f"(SELECT DISTINCT 0 AS __any{listed} FROM patients WHERE {rows})" if theirs else "(SELECT 0 AS __any)"
        if one_row(db, f"SELECT count(*) FROM {others}")[0] * tried.height > _MOST_TRIALS:
            raise PipelineError(f"{selection.name}: 'where' names columns of too many values. Make groups of them.")
        typed = "".join(f", {identifier(name)}::{types[name]} AS {identifier(name)}" for name in own)
        keys = "".join(f", {identifier(key)}" for key in selection.keys)
        with registered(db, "tried", tried) as table, explaining_failed_conditions(f"the analysis {selection.name}"):
            points = f"(SELECT __point, __trial{typed} FROM {table})"
            counted = f"SELECT __point{keys}, count(DISTINCT __trial) AS __trials FROM {points}, {others}"
            kept = fetch(db, f"{counted} WHERE {condition} GROUP BY ALL")
        return self.study.typed(kept.drop("__point", "__trials")).with_columns(kept["__point"], kept["__trials"])

    def check_describes_no_people(self, table: str, names: Sequence[str]) -> None:
        """Refuse a column that the population lacks though it stands for ages, years or places."""
        pipeline, analysis = self.study.pipeline, self.selection.name
        sources = pipeline.groups, pipeline.patients.columns, self.study.patients.derived
        for name in names:
            made = related_columns(name, self._has, *sources)
            if of := made or [own for own in self._has if own != "sex" and self._are_nested(name, own)]:
                raise PipelineError(
                    f"{analysis}: {name} goes with {of[0]}, and {table} cannot be divided by it, so the rates would be "
                    f"too low. In 'by' and 'where', name {of[0]} itself, or a group that is made from it."
                )
            if _BIRTH.search(name.lower()) or related_columns(name, ["birth_date"], *sources):
                raise PipelineError(
                    f"{analysis}: {name} tells of birth, and {table} is not divided by it, so the rates would be too "
                    "low. In 'by' and 'where', use age and diagnosis_year."
                )
            if _PLACES.search(name.lower()):
                raise PipelineError(
                    f"{analysis}: {table} is not divided by {name}, so a part's cases would be set against the whole "
                    f"population. Give counts for each, and add 'match: {name}' to population."
                )
            if _MAY_BE_PEOPLE.search(name.lower()):
                self.selection.warn(
                    f"The cases of each {name} are set against the whole population. If {name} describes people and "
                    f"not tumours, the rates are too low: give counts for each, and add 'match: {name}' to population."
                )

    def _are_nested(self, name: str, own: str) -> bool:
        """Whether one of two columns divides the other's values, as a file's age group does age, beyond chance."""
        value = "floor(age)" if own == "age" else identifier(own)
        rows, pairs, values, its_values = one_row(
            self.study.db,
            f"""SELECT sum(n), count(*), count(DISTINCT one), count(DISTINCT two) FROM (
                SELECT {identifier(name)}, {value}, count(*) FROM patients
                WHERE {self.selection.follow_ups[0].eligible} GROUP BY 1, 2) AS pairs(one, two, n)
            WHERE one NOT NULL AND two NOT NULL""",
        )
        return bool(min(values, its_values) > 1 and pairs == max(values, its_values) and rows >= 5 * pairs + 10)
