"""What each kind of analysis puts in the report.

The module named after a kind has two functions, each given a `publish.view.AnalysisView`:

    def blocks(view: AnalysisView) -> list[Block]   # its paragraphs, tables and figures
    def methods(view: AnalysisView) -> str          # how it was estimated, from its settings

The report adds the heading, and describes the patients, design and strata that all kinds share.
"""
