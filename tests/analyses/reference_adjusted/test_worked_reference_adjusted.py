import polars as pl

import registry_surv
from tests.measure_examples import FINNISH, check_figures, finnish


def test_finnish_colon_cancer(shared):
    popmort, colon = shared / "data" / "finland" / "popmort.dta", finnish(shared, "colon")
    keys = FINNISH | {"times": [1, 5, 10]}

    def rows(reference, **more):
        table = registry_surv.reference_adjusted(colon, popmort, **keys, reference_population=reference, **more)
        return table["summary"].with_columns(cancer="death_cancer", other="death_other")

    net = rows(pl.DataFrame({"age": [0], "rate": [0]}))["index"].to_list()
    own = {"path": popmort, "columns": {"rate": "rate"}, "max_age": 99}
    adjusted = rows(
        own | {"year": 1995},
        by="year8594",
        groups={"age_group": {"from": "age", "breaks": [0, 45, 55, 65, 75]}},
        standardise={"over": "age_group", "weights": "icss1"},
    )
    check_figures(shared, "reference_adjusted", [net, net, rows(own).row(1, named=True), *adjusted.to_dicts()])
