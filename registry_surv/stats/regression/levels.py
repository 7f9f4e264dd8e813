"""How many patients and events stand behind each coefficient."""

import polars as pl

from registry_surv.stats.regression.design import INTERCEPT, Coefficient, Design

_SCHEMA = {"term": pl.String, "level": pl.String, "is_reference": pl.Boolean}


def level_frame(design: Design, people: pl.DataFrame, events: pl.DataFrame) -> pl.DataFrame:
    """One row for each coefficient and each reference level.

    Both frames hold covariates and `#weight`. `people` also has `#patient`, and `events` the time columns.
    """
    repeats = people["#patient"].n_unique() < people.height
    frames = []
    for term in design.terms:
        shown = [(each, False) for each in design.coefficients if each.term == term]
        basis = design.bases[term.factors[0]]
        if len(term.factors) == 1 and basis.reference is not None:
            shown.insert(0, (Coefficient(term, ((basis, basis.reference),)), True))
        grouping = [factor.column for factor in term.factors if design.bases[factor].reference is not None]
        indicators = Design(
            tuple(
                Coefficient(INTERCEPT, tuple(p for p in each.parts if p[0].reference is not None)) for each, _ in shown
            ),
            design.bases,
        )
        own = [column for column in grouping if column in people.columns]
        counted = people.unique(["#patient", *own]) if repeats else people
        counts = {}
        for name, frame, columns in (("patients", counted, own), ("events", events, grouping)):
            sums = frame.group_by(columns).agg(pl.col("#weight").sum()) if columns else frame.select(pl.sum("#weight"))
            counts[name] = sums["#weight"].cast(float).to_numpy() @ indicators.matrix(sums, partial=True)
        names = [(str(term), each.level, is_reference) for each, is_reference in shown]
        frames.append(pl.DataFrame(names, _SCHEMA, orient="row").with_columns(**counts))
    return (
        pl.concat(frames) if frames else pl.DataFrame(schema={**_SCHEMA, "patients": pl.Float64, "events": pl.Float64})
    )
