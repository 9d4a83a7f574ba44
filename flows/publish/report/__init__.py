"""The morning report: one HTML file, made from the published tables alone."""

from .page import render_report

__all__ = ["render_report"]
