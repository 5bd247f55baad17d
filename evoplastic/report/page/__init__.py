"""The HTML report."""

from evoplastic.report.page.contents import Contents
from evoplastic.report.page.html import render

__all__ = ["Contents", "render"]
