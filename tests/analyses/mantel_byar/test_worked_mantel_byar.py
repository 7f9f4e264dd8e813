"""Every worked example of the Mantel-Byar test."""

import pytest

from tests.analyses.routes import from_python
from tests.worked_examples import worked_example


@pytest.mark.parametrize("name", ["three-patients", "three-patients-rest", "heart-transplant", "three-states"])
def test_mantel_byar(shared, name):
    case = worked_example(shared, "mantel_byar", name)
    states = case.input["states"]
    changes = {"patient": "id", "time": "time", "dead": states + 1, "censored": 0}
    tables = from_python("mantel_byar", case.frame(), patients={}, compare="state", changes=changes)
    groups, test = tables["groups"], tables["test"].row(0, named=True)
    got = {
        **groups.to_dict(),
        "observed_state2": groups["observed"][1],
        "difference_state2": groups["score"][1],
        "variance": groups["variance"][1],
        "state_p": groups["p_value"],
        "covariance": tables["covariance"]["covariance"].to_numpy().reshape(states, states),
        "chisq": test["chi_square"],
        "df": test["df"],
        "p": test["p_value"],
    }
    for field in case.expected:
        case.check(field, got[field])
