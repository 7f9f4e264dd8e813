"""One file for each format of the report. Each renders the same document, and adds no figure of its own."""
