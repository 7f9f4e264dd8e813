"""The result tables of `turnbull`."""

from dataclasses import replace

from registry_surv.analyses._shared.declarations import FROM, TO, event_free
from registry_surv.estimates.counts import at_a_time, from_table, whole_follow_up
from registry_surv.estimates.tables import ResultTable

_NO_ERROR = "null before the first interval and after the last, where survival is 1 and 0, and with too many intervals"
_MASSES = {
    "t_start": "The start of an interval (t_start, t_end] that can hold events; equal to t_end for an exact time",
    "t_end": "Its end; null if it has none",
    "mass": "The probability of the event in it",
}
_CURVE = {
    "t_start": "The start of a stretch on which survival is defined",
    "t_end": "Its end",
    "at_risk": "Patients known to have reached t_start without the event",
    "observed": "Survival on the stretch. Between stretches it falls, at times that the data do not tell",
    "observed_se": "Its standard error, from the observed information; " + _NO_ERROR,
    "observed_lower": "Lower confidence limit; " + _NO_ERROR,
    "observed_upper": "Upper confidence limit; " + _NO_ERROR,
}
_FIT = {
    "patients": "Patients in the stratum",
    "events": "Those with an upper time",
    "log_likelihood": "The maximised log-likelihood; null if it did not converge",
    "converged": "Whether the maximum was reached; if not, the stratum has no curve",
}

CURVE = ResultTable(
    "curve",
    "One row for each stratum and stretch on which survival is defined",
    _CURVE,
    keys=[replace(key, is_from_data=True) for key in (FROM, TO)],
    figures={"observed": event_free},
    is_headline=True,
    counts_behind=at_a_time(from_table("fit", "patients"), "at_risk", from_table("fit", "events"), "observed_se"),
    compared={"observed": False},
    steps=True,
)
MASSES = ResultTable("masses", "One row for each stratum and interval of Turnbull's", _MASSES, keys=[FROM, TO])
FIT = ResultTable(
    "fit",
    "One row for each stratum",
    _FIT,
    figures={"log_likelihood": "log_likelihood"},
    compared={},
    counts_behind=whole_follow_up("patients", "events"),
    counted=["patients", "events"],
)
TABLES = [CURVE, MASSES, FIT]
