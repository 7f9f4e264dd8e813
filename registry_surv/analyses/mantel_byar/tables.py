"""The result tables of `mantel_byar`, which are those of a rank test."""

from registry_surv.analyses._shared.groups import tables as groups

TABLES = groups.TABLES
