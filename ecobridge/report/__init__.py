"""Quarto documents, rendered by Quarto or, without it, by pandoc and Typst."""

from ecobridge.report.bound import bound_report
from ecobridge.report.document import Rendered

__all__ = ["Rendered", "bound_report"]
