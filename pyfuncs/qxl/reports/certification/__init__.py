"""The certification report: one self-contained page, drawn from a review."""

from qxl.reports.certification.report import report_html

__all__ = ["report_html"]
