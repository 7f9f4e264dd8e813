"""All that a kind of analysis may ask of the patients: who is selected, in which strata, as cells or one by one."""
