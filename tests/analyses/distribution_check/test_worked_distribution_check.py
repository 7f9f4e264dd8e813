"""The CHEKDIST example, through the Python function."""

import registry_surv
from tests.analyses.routes import CLINICAL
from tests.worked_examples import worked_example


def test_points_that_check_a_distribution(shared):
    case = worked_example(shared, "distribution_checks", "leukaemia-plot-points")
    names, cures = ["exponential", "weibull", "lognormal", "exponential_cure", "gompertz"], case.input["trial_cure"]
    points = registry_surv.distribution_check(case.frame(), **CLINICAL, distribution=names, trial_cure=cures)["points"]

    def read(column, **plot):
        values = dict(points.filter(**plot).select("t", column).rows())
        return [values.get(t) for t in case.input["at"]]

    case.check("survival", read("observed", distribution="exponential"))
    for name in names[:3]:
        case.check(name, read("y", distribution=name))
    for name in names[3:]:
        case.check(name, [read("y", distribution=name, trial_cure=cure) for cure in cures])
    case.check("log_time", read("x", distribution="weibull"))
