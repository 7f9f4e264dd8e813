"""The key `reference_population` of an analysis: a second population table, to which results are adjusted."""

from os import PathLike
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from registry_surv.spec.popmort import Popmort, Year, bundled_tables
from registry_surv.spec.sex import Sex


class ReferenceTable(Popmort):
    """The keys of `popmort`, for a table that need have no column for year or sex."""

    year: Year | None = None
    """The one year whose rates serve all years."""
    only_sex: Sex | None = None
    """The one sex whose rates serve all patients."""

    @model_validator(mode="after")
    def _check_one_year(self) -> Self:
        if self.year and (self.years or self.carry_forward):
            raise ValueError("'year' serves all years, so leave out 'years' and 'carry_forward'")
        return self


def _by_name(value: Any) -> Any:
    if isinstance(value, str | PathLike):
        return {"table" if value in bundled_tables() else "path": value}
    return value


ReferencePopulation = Annotated[ReferenceTable, BeforeValidator(_by_name, json_schema_input_type=ReferenceTable | str)]
"""The type of a spec's field `reference_population`. A bundled table's name, or a path, may stand alone."""
