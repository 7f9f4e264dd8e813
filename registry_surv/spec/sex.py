"""The codes for sex, which patient files and population tables share."""

from typing import Literal, Self

from pydantic import model_validator

from registry_surv.codes import matching
from registry_surv.spec.base import OneOrMore, Settings
from registry_surv.sql import literal

Sex = Literal["male", "female"]


class SexCodes(Settings):
    """The codes that mean male and female. They replace the known ones: 1/2, M/F and male/female."""

    male: OneOrMore[int | str]
    female: OneOrMore[int | str]

    @model_validator(mode="after")
    def _check_distinct(self) -> Self:
        if both := {str(code) for code in self.female if matching(code, self.male)}:
            raise ValueError(f"{', '.join(sorted(both))} cannot mean both male and female")
        return self


def sex_mapping(codes: SexCodes | None) -> dict[int | str, str]:
    """Each code with the SQL for its sex, as `RawTable.code_sql` takes it."""
    male = codes.male if codes else (1, "m", "male", "males")
    female = codes.female if codes else (2, "f", "female", "females")
    return {**dict.fromkeys(male, literal("male")), **dict.fromkeys(female, literal("female"))}
