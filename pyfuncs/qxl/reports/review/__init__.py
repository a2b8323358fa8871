"""The annual review: does the table in use still fit, and what would a new one do to reserves?"""

from qxl.reports.review.assembly import Review, build_review, write_review

__all__ = ["Review", "build_review", "write_review"]
