"""Filling the templates."""

from datetime import datetime
from functools import cache
from importlib.resources import files
from pathlib import Path

import jinja2
from markupsafe import Markup

from ....transforms.phrases import counted
from ....transforms.zones import zone_named
from ..published import open_results
from . import charts, formats, headlines, listings, losses, plans, wording
from .areas import query, read_areas, rows
from .diagram import diagram
from .last_day import last_days
from .quality import read_quality
from .size_budget import SizeBudget
from .timeline import STATES, read_timeline

# The chartkick package is installed for the Chart.js that it ships, with its licence headers.
_CHART_JS = ("chartkick", "django/static/chartkick/Chart.bundle.js")


def render_report(results: Path) -> str:
    with open_results(results) as tables:
        plant = rows(tables, query("plant"))[0]
        zone = zone_named(plant["timezone"])
        plant["refreshed_at"] = datetime.fromtimestamp(plant["refreshed_at"], zone)
        areas = read_areas(tables)
        quality = read_quality(tables, areas)
        timeline = read_timeline(tables, plant["timezone"])
    page = _templates().get_template("page.html")
    return page.render(
        plant=plant,
        period=formats.period(plant["first_day"], plant["as_of"]) if plant["first_day"] else "",
        areas=areas,
        quality=quality,
        timeline=timeline,
        zone=zone,
        budget=SizeBudget(),
    )


def _asset(package: str, path: str) -> Markup:
    return Markup(files(package).joinpath(path).read_text("utf-8"))


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
        optimized=False,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    templates.globals.update(
        charts=charts,
        counted=counted,
        diagram=diagram,
        formats=formats,
        headlines=headlines,
        last_days=last_days,
        listings=listings,
        losses=losses,
        plans=plans,
        wording=wording,
        states=STATES,
        static=lambda name: _asset(__package__, f"static/{name}"),
        chart_library=lambda: _asset(*_CHART_JS),
    )
    return templates
