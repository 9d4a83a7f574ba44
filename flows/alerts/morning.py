"""The morning's headlines, with the report attached."""

from pathlib import Path

from ..database import Database
from ..publish.leads import line_leads
from ..publish.report.areas import read_areas
from ..publish.report.headlines import headlines
from .delivery import Message
from .news import Survey

# Lines and plans have their own headlines.
_CAUTIONS = ("partial", "stale", "drift")
_MOST_CAUTIONS = 5


def morning_mail(results: Database, survey: Survey, report: Path) -> Message:
    paragraphs = []
    for topic in _CAUTIONS:
        bad = [each.words for each in survey.conditions.get(topic, ()) if each.is_bad]
        paragraphs += bad[:_MOST_CAUTIONS]
        if len(bad) > _MOST_CAUTIONS:
            paragraphs.append(f"... and {len(bad) - _MOST_CAUTIONS} more like this.")
    leads = line_leads(results)
    for line, (answer, *more) in leads.items():
        paragraphs += [f"Line {line}: {answer}", *more]
    for area in (area for area in read_areas(results) if area.line is None):
        if leads:
            paragraphs.append("Outside the lines:")
        for cell in headlines(area):
            details = " ".join(filter(None, cell.details))
            paragraphs.append(f"{cell.question} {cell.answer}. {details}")
    paragraphs.append("The attached report has the rest.")
    plant = results.value("select plant from plant")
    return Message.of(plant, f"the report as of {survey.day}", paragraphs, attachment=report)
