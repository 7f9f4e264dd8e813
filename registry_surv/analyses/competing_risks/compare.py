"""The table `test`: Gray's test of each cause, in the strata that are totals over `compare`."""

import numpy as np
import polars as pl

from registry_surv.analyses._shared.groups.compare import Groups, follow_up
from registry_surv.analyses._shared.groups.spec import GroupComparison
from registry_surv.analyses.competing_risks.causes import Causes, causes_of
from registry_surv.analyses.competing_risks.spec import CompetingRisks
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.stratum_warnings import warn_of_strata
from registry_surv.cohort.subjects import Subjects
from registry_surv.stats.aalen_johansen import CENSORED
from registry_surv.stats.gray import gray_scores
from registry_surv.stats.rank_tests import chi_square
from registry_surv.stats.regression.summary import chi_square_p


def gray_tests(spec: CompetingRisks, selection: Selection, subjects: Subjects, causes: Causes) -> pl.DataFrame:
    compare = str(spec.compare)
    is_total = (selection.labels[compare].cast(pl.String) == spec.totals[compare]).fill_null(False).to_numpy()
    keys = GroupComparison(kind=spec.kind, compare=compare, strata=spec.strata).model_copy(
        update={"censor_at": spec.censor_at}
    )
    rows = follow_up(subjects).with_columns(cause=causes_of(subjects)).filter(is_total[subjects.stratum])
    groups = Groups.of(keys, selection, rows, subjects.covariates)
    shape = (len(causes), groups.strata, len(groups.levels))
    scores, covariance = np.zeros(shape), np.zeros((*shape, shape[-1]))
    deaths, patients = np.zeros(shape), np.zeros(shape[1:])
    # Patients who leave alike are one row, which makes a registry's millions a few thousand.
    alike = groups.rows.group_by(
        "stratum", "block", "group", "exit", cause=pl.when("event").then("cause").otherwise(CENSORED)
    )
    for block in alike.agg(pl.sum("weight")).sort("block").partition_by("block"):
        stratum, (group, cause, weight) = (
            block["stratum"][0],
            (block[name].to_numpy() for name in ("group", "cause", "weight")),
        )
        times, place = np.unique(block["exit"].to_numpy(), return_inverse=True)
        leaving, dying, *own = (
            np.bincount(place * shape[-1] + group, weight * counted, len(times) * shape[-1])
            .astype(float)
            .reshape(len(times), -1)
            for counted in (True, cause != CENSORED, *(cause == number for number in causes.values()))
        )
        at_risk, used = np.cumsum(leaving[::-1], axis=0)[::-1], dying.any(axis=1)
        patients[stratum] += at_risk[0]
        for number, each in enumerate(own):
            score, variance = gray_scores(at_risk[used], each[used], (dying - each)[used])
            scores[number, stratum] += score
            covariance[number, stratum] += variance
            deaths[number, stratum] += each.sum(axis=0)
    statistic, df = chi_square(scores, covariance)
    columns = {
        "stratum": np.arange(groups.strata),
        "cause": np.array(list(causes))[:, None],
        "patients": patients.sum(axis=-1),
        "deaths": deaths.sum(axis=-1),
        "second_group_patients": np.sort(patients)[..., -2],
        "second_group_deaths": np.sort(deaths)[..., -2],
        "chi_square": statistic,
        "df": df,
        "p_value": chi_square_p(statistic, df),
    }
    frame = pl.DataFrame({name: np.broadcast_to(own, df.shape)[:, is_total].ravel() for name, own in columns.items()})
    message = "A cause has no test where none of its deaths had two groups at risk"
    warn_of_strata(selection, frame.filter(df=0)["stratum"], message)
    return frame
