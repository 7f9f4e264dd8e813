"""Figures drawn with matplotlib, on sheets that fit a page."""
