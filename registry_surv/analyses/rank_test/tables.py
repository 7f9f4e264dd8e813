"""The result tables of `rank_test`."""

from registry_surv.analyses._shared.groups import tables as groups

TABLES = [*groups.TABLES, groups.PERMUTATION]
