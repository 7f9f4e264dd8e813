"""The warning for weights that a kind counts as patients, though they cannot be."""

from registry_surv.cohort.selection import Selection

SET_ROBUST = "the standard errors and limits count them as such. For sampling weights set `robust: true`"


def warn_unless_frequencies(selection: Selection, consequence: str) -> None:
    if selection.has_fractional_weights():
        selection.warn(f"The weights are not whole numbers, so they cannot be frequencies, but {consequence}.")
