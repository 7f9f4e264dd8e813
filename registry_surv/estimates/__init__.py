"""Every figure of every kind as rows of one long table, with its measure and the counts behind it."""
