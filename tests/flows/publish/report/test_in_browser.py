"""The report as a browser shows it. The `show` fixture fails on any error or request."""

import csv
import io
import json
import re

import pytest

from support.plants import PlantUnderTest

MARKUP = "</script><!--<img src=x onerror=alert(1)>\"'&amp;{{ 7*7 }}"
BARE = '[[lines.stations]]\nname = "bare"'
# A chart is drawn if its first data point lies inside it and its canvas has ink in many places.
UNDRAWN_CHARTS = """() => [...document.querySelectorAll("canvas")].filter((canvas) => {
    if (canvas.closest("details:not([open])")) return false;
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const point = Chart.getChart(canvas).getDatasetMeta(0).data[0];
    return !(point.x >= 0 && point.y >= 0) || data.filter((byte) => byte).length < 5000;
}).map((canvas) => canvas.ariaLabel)"""
EMPTY_FRAMES = """() => [...document.querySelectorAll(".card")]
    .filter((card) => !card.querySelector("canvas, td, li, dd, .figure, .bar, .note, .lead, .shift")
        && !card.matches("p, #quality .card"))
    .map((card) => card.textContent)"""
CHART = """(title) => Chart.getChart(document.querySelector(`canvas[aria-label="${title}"]`))"""


def text(locator):
    return " ".join(locator.inner_text().split())


def headings(page):
    return set(page.locator("h3, figure h4").all_inner_texts())


def unfold(page):
    for _ in range(page.locator("details:not([open])").count()):
        page.locator("details:not([open]) > summary").first.click()
    page.wait_for_function("() => !document.querySelector('canvas:not([width])')")


def assert_whole(page):
    unfold(page)
    assert page.evaluate(UNDRAWN_CHARTS) == []
    assert page.evaluate(EMPTY_FRAMES) == []
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert not re.search(r"\b(None|nan|NaN|inf|undefined)\b", page.inner_text("body"))


def line(name, *keys, stations):
    return "\n".join(["[[lines]]", f"name = {json.dumps(name)}", *keys, *stations, ""])


def station(name, *keys, mttr=10):
    declared = ("rate_per_hour = 60", "mtbf_minutes = 90", f"mttr_minutes = {mttr}")
    return "\n".join(["[[lines.stations]]", f"name = {json.dumps(name)}", *declared, *keys])


def declared_plant(root, *lines):
    return PlantUnderTest(root, "\n".join(['[plant]\ntimezone = "UTC"', *lines]))


@pytest.mark.parametrize("width", [1280, 360])
def test_the_demo_shows_all_its_evidence(show, demo_plant, width):
    page = show(demo_plant, width)
    assert_whole(page)
    assert headings(page) >= {
        "The line",
        "The plans",
        "What changed, and what to fix",
        "Where the planned time went",
        "Products",
        "Crews",
        "Scrap by reason",
        "The bottleneck over time",
        "What would another repair budget buy?",
        "Efficiency",
        "First-pass yield",
        "OEE",
        "Downtime by reason",
        "Where each machine's time went",
        "Capacity against load",
        "Feeders, as logged and as corrected",
        "The parameters behind these figures",
    }
    assert page.locator(".strip svg").count() == demo_plant.value("select count(*) from machines")
    engines = demo_plant.value("select count(*) from line_reliability")
    assert page.locator(".engine:has(canvas) h4", has_text="?").count() == engines
    assert "Yield assumed at oil_fill" in text(page.locator("#quality"))


def test_the_demos_headlines_are_those_of_the_tables(show, demo_plant):
    page = show(demo_plant)
    unfold(page)
    published = demo_plant.rows(
        "select line, probability, probability_low, bottleneck, throughput_per_hour "
        "from line_forecasts join line_throughput using (line) order by line"
    )
    assert len(published) == page.locator(".headlines").count() == 2
    for index, (name, reliability, low, bottleneck, throughput) in enumerate(published):
        headlines = text(page.locator(".headlines").nth(index))
        assert headlines.startswith(name)
        assert f"Will we meet demand? {100 * reliability:.1f}" in headlines
        # The interval is worth the room only where it leaves the verdict open.
        assert (f"an hour ({100 * low:.1f}" in headlines) == ("Too close to call" in headlines)
        assert f"What limits us? {bottleneck}" in headlines
        assert f"{throughput:.1f}".removesuffix(".0") in headlines
        assert bottleneck in text(page.locator(".diagram .limit").nth(index))


def test_the_demo_follows_the_meeting_and_draws_its_plan(show, demo_plant):
    page = show(demo_plant)
    parts = page.locator("#area-1 > :is(section, details), #area-1 .engines")
    order = [part.get_attribute("class").split()[-1] for part in parts.all()]
    assert order == ["last-day", "outlook", "fixes", "evidence", "engines"]
    assert page.locator(".engines[open]").count() == 0
    name, *outputs = demo_plant.rows(
        "select plan, output_median, output_low, output_high from plan_forecasts "
        "where is_given and plan_status = 'open' and line = 'axle' order by sequence"
    )[0]
    chart = f"({CHART})('{name}: good units up to the due time')"
    ends = page.evaluate(f"{chart}.data.datasets.map((each) => each.data.at(-1))")
    assert ends[:3] == pytest.approx(outputs, abs=0.5)
    action = demo_plant.value("select action from reason_gains where line = 'axle' and rank = 1")
    assert action[1:] in text(page.locator(".headlines").first)


def test_charts_fit_the_paper(show, demo_plant):
    page = show(demo_plant)
    page.evaluate(
        """matchMedia("print").addEventListener("change", ({ matches }) => matches && (
            window.spare = [...document.querySelectorAll("canvas[width]")]
                .map((canvas) => canvas.parentNode.clientWidth - canvas.clientWidth)))"""
    )
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 12
    assert max(map(abs, page.evaluate("spare"))) <= 1


def test_markup_in_any_name_stays_text(show, tmp_path):
    feeder = f"feeders = [{{ name = {json.dumps('f' + MARKUP)} }}]"
    stations = [station("first"), station(MARKUP, feeder, f"rework_to = {json.dumps(MARKUP)}")]
    config = f'[plant]\nname = {json.dumps(MARKUP)}\ntimezone = "UTC"\n'
    config += line(MARKUP, "demand_per_hour = 30", stations=stations)
    log = io.StringIO()
    csv.writer(log, lineterminator="\n").writerows(
        [MARKUP, f"2025-01-06 {hour:02}:00", f"2025-01-06 {hour + 1:02}:00", state, MARKUP]
        for hour, state in enumerate(["running", "down", "running", MARKUP])
    )
    plant = PlantUnderTest(tmp_path, config)
    page = show(plant.states(log.getvalue(), header="machine,start,end,state,reason").run())
    assert_whole(page)
    assert page.locator("img").count() == 0
    assert page.title().startswith(MARKUP)
    for place in (
        "h1",
        ".headlines h2",
        ".station b",
        ".feeders",
        ".rework",
        ".timeline",
        "#quality",
    ):
        assert MARKUP in text(page.locator(place).last), place
    tooltip = page.evaluate(
        f"""() => {{
            const chart = ({CHART})("Downtime by reason");
            chart.tooltip.setActiveElements([{{ datasetIndex: 1, index: 0 }}], {{ x: 0, y: 0 }});
            return chart.tooltip.title;
        }}"""
    )
    assert tooltip == [MARKUP]


def test_a_plant_with_only_states(show, tiny_plant):
    page = show(tiny_plant)
    assert_whole(page)
    assert "Are the machines up? 83.3 %" in text(page.locator(".headlines"))
    assert len(headings(page)) == 5
    # The strip is a day of 1,440 minutes, of which 08:50 to 09:00 were down.
    strip = page.locator(".strip svg")
    box = strip.bounding_box()
    strip.hover(position={"x": box["width"] * 535 / 1440, "y": 5})
    assert re.fullmatch(
        r"08:5\d to 08:5\d\ndown: 100 %", page.locator(".strip").get_attribute("title")
    )


def test_a_plant_with_only_inspections(show, tmp_path):
    rows = ("gauge,2025-01-06 08:00,5000,0", "gauge,2025-01-07 08:00,4996,4")
    plant = PlantUnderTest(tmp_path).write("inspections/a.csv", "station,time,passed,failed", *rows)
    page = show(plant.run())
    assert_whole(page)
    assert "Are the units good? 99.96 %" in text(page.locator(".headlines"))
    assert headings(page) == {
        "Tuesday 7\N{NO-BREAK SPACE}Jan",
        "First-pass yield",
        "Units at each station",
    }
    values = page.evaluate(f"({CHART})('First-pass yield').data.datasets[0].data")
    assert values == pytest.approx([1, 0.9992])


def test_a_plant_with_nothing(show, tmp_path):
    page = show(PlantUnderTest(tmp_path).run())
    assert_whole(page)
    assert "nothing to show yet" in text(page.locator("main"))


def test_lines_without_logs_and_their_missing_figures(show, tmp_path):
    plant = declared_plant(
        tmp_path,
        line("a", "demand_per_hour = 50", stations=[station("s"), station("t", mttr=30)]),
        line("b", "demand_per_hour = 50", stations=[station("u"), BARE]),
        line("c", stations=[station("idle")]),
    ).run()
    page = show(plant)
    assert_whole(page)
    known, unknown, unasked = map(text, page.locator(".headlines").all())
    # In series: 90 / 100 x 90 / 120.
    assert "Below target" in known and "Will we meet demand? 67.5 %" in known
    assert known.endswith("What limits us? t")
    assert plant.value("select note from line_reliability where line = 'b'") in unknown
    # 60 an hour, for 90 minutes in 100.
    assert "What will we make? 54 " in unasked and "demand_per_hour" not in unasked


def test_a_line_of_many_opens_from_its_headline(show, tmp_path):
    lines = [
        line(f"l{n}", "demand_per_hour = 50", stations=[station(f"s{n}"), station(f"t{n}")])
        for n in range(5)
    ]
    page = show(declared_plant(tmp_path, *lines).run())
    assert page.locator("details[open]").count() == 0
    page.locator(".headlines a", has_text="l3").click()
    assert text(page.locator(".area:target > h2")) == "l3"
    assert_whole(page)


def test_a_refused_file_and_stale_logs_come_before_any_figure(show, tmp_path):
    plant = PlantUnderTest(tmp_path).states("M1,2020-01-06 08:00,2020-01-06 09:00,running")
    page = show(plant.states("1,2", name="other.csv", header="left,right").run(status=1))
    before = text(page.locator("main")).split("Are the machines up?")[0]
    assert "logs/states/other.csv" in before
    assert "Stale logs" in before


def test_what_changed_is_against_the_as_of_before(show, tmp_path):
    stations = ['[[lines.stations]]\nname = "M1"\nrate_per_hour = 60', station("sound", mttr=1e-9)]
    plant = declared_plant(tmp_path, line("a", "demand_per_hour = 30", stations=stations))
    for day, repair in (("06", "09:00"), ("07", "07:00")):
        plant.states(
            f"M1,2025-01-{day} 00:00,2025-01-{day} {repair},running",
            f"M1,2025-01-{day} {repair},2025-01-{day} 10:00,down",
            name=f"{day}.csv",
        ).run()
    page = show(plant)
    assert_whole(page)
    headlines = text(page.locator(".headlines"))
    # Up for 9 of 10 hours, and then for 16 of 20.
    assert "\N{MINUS SIGN}10.0 points It was 90.0 % on 6 Jan" in headlines
    assert "Efficiency on 7 Jan: 70.0 %, usually 80.0 %" in headlines
    assert "Rough: few data" in headlines
    values = page.evaluate(f"({CHART})('Reliability').data.datasets[0].data")
    assert values == pytest.approx([0.9, 0.8])


def test_a_simulation_that_the_logs_belie_is_set_aside(show, tmp_path, capsys):
    stations = [station("M1", "buffer_after = 2"), station("M2")]
    plant = declared_plant(tmp_path, line("a", "demand_per_hour = 20", stations=stations))
    plant.states(*(f"{m},2025-01-06 00:00,2025-01-07 00:00,running" for m in ("M1", "M2")))
    # 10 an hour, from machines that are rated at 60.
    plant.write("counts/a.csv", "machine,time,count", "M2,2025-01-06 12:00,240")
    page = show(plant.run())
    headlines = text(page.locator(".headlines"))
    assert "Will we meet demand? 0 % From past output" in headlines
    assert "On target" not in headlines and "to fix" not in headlines
    assert "more than its logs show" in text(page.locator(".outlook"))
    assert plant.value("select count(*) from improvements where engine = 'simulated'")
    assert "By station" not in text(page.locator("main"))
    assert not re.search(r"^a +simulated", capsys.readouterr().out, re.MULTILINE)
    unfold(page)
    assert "Set aside" in text(page.locator(".engine").first)


@pytest.mark.parametrize("name", ["job-shop", "wafer-tests"])
def test_real_logs_on_a_phone(show, tmp_path, name):
    plant, _ = PlantUnderTest.real(name, tmp_path)
    page = show(plant.run(), 360)
    assert_whole(page)
    assert "First-pass yield" in headings(page)
