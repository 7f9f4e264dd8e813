"""What the report calls each distribution."""

from registry_surv.language import tr, tr_later

_NAMES = {
    "exponential": tr_later("exponential"),
    "weibull": "Weibull",
    "weibull_cure": tr_later("Weibull with cure"),
    "exponential_cure": tr_later("exponential with cure"),
    "gompertz": "Gompertz",
    "lognormal": tr_later("lognormal"),
    "log_logistic": tr_later("log-logistic"),
    "generalised_gamma": tr_later("generalised gamma"),
    "piecewise": tr_later("piecewise exponential"),
    "custom": tr_later("user-defined"),
}


def distribution_name(name: str) -> str:
    return tr(_NAMES[name]) if name in _NAMES else name.replace("_", " ")
