"""What the report calls each distribution."""

_NAMES = {
    "weibull": "Weibull",
    "weibull_cure": "Weibull with cure",
    "exponential_cure": "exponential with cure",
    "gompertz": "Gompertz",
    "log_logistic": "log-logistic",
    "piecewise": "piecewise exponential",
    "custom": "user-defined",
}


def distribution_name(name: str) -> str:
    return _NAMES.get(name, name.replace("_", " "))
