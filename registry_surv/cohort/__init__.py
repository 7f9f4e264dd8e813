"""The patients as an analysis gets them: selected by `where` and the design, in strata, as cells or one by one."""
