"""A stream as one HTML page that needs no network."""

from linkstream.report.page import render_report

__all__ = ["render_report"]
