"""The code in docs/queries.md and docs/dashboards.md, run on the demo.

The answers are held to data/demo/truth.toml, from which the demo's logs are simulated.
"""

import json
import re
import tomllib
from importlib.resources import files
from pathlib import Path

import polars as pl
import pytest

DOCS = Path(__file__).parents[3] / "docs"
TRUTH = tomllib.loads((files("plantkpi.data") / "demo" / "truth.toml").read_text("utf-8"))


def blocks(page, language):
    """The code in each section of a page, by the section's heading."""
    sections = re.split(r"^#+ ", (DOCS / page).read_text("utf-8"), flags=re.MULTILINE)
    found = ((text, re.search(rf"```{language}\n(.*?)```", text, re.DOTALL)) for text in sections)
    return {text.splitlines()[0]: code[1] for text, code in found if code}


QUERIES = blocks("queries.md", "sql")


def demand(answer, demo):
    targets = dict(demo.rows("select line, target_reliability from lines"))
    assert set(answer["line"]) == {"axle", "ring_gear"}
    for row in answer.to_dicts():
        assert row["probability_low"] <= row["probability"] <= row["probability_high"]
        assert row["is_on_target"] in (None, row["probability"] >= targets[row["line"]])


def plans(answer, demo):
    given = tomllib.loads((demo.root / "plant.toml").read_text("utf-8"))["plans"]
    assert sorted(answer.select("plan", "quantity").rows()) == sorted(
        (plan["name"], plan["quantity"]) for plan in given
    )


def score(answer, demo):
    assert answer.height == 2 * 3
    assert answer["in_range"].sum() >= 0.7 * answer["forecasts"].sum()


def drifts(answer, demo):
    assert answer.height > 0
    assert all(machine in summary for machine, summary in answer["machine", "summary"].rows())


def improvements(answer, demo):
    assert answer["rank"].to_list() == [1, 2, 3] * 2
    for _, line in answer.group_by("line"):
        assert line["gain_per_hour"].is_sorted(descending=True)
        assert line["gain_low"][0] > 0


def bottlenecks(answer, demo):
    assert answer.height == 10
    # Grinding has the least capacity for the gears.
    assert answer.filter(line="ring_gear")["station"][0] == "grind"
    for _, line in answer.group_by("line"):
        sole, shifting = line["sole_share"].sum(), line["shifting_share"].sum()
        assert sole + shifting / 5 <= 1 <= sole + shifting / 2 + 1e-9


def pareto(answer, demo):
    named = {r: f"{group} / {r}" for group, reasons in TRUTH["groups"].items() for r in reasons}
    own = {reason for station in TRUTH["reasons"].values() for reason in station["down"]}
    common = {stop["reason"] for stop in TRUTH["common_stops"]["axle"]}
    assert set(answer["reason"]) == {named[reason] for reason in own | common}
    hours = demo.value("select sum(down_minutes) / 60 from machine_summary")
    assert answer["hours"].is_sorted(descending=True)
    assert list(answer["cumulative_share"]) == pytest.approx(
        list(answer["hours"].cum_sum() / hours)
    )
    assert answer["cumulative_share"][-1] == pytest.approx(1)


def twins(answer, demo):
    assert set(answer["station"]) == {"turn", "hob", "grind"}
    assert set(answer["machine"][:2]) == {"HOB-3", "LTH-3"}
    assert answer["ratio_to_station"][0] < 0.8 < 1 < answer["ratio_to_station"][-1]


def breakdowns(answer, demo):
    assert answer.height == 10
    assert answer["minutes"].is_sorted(descending=True)
    assert answer["local_start"].min() >= f"{TRUTH['last_day']}T06:00"
    down = dict(
        demo.rows(
            f"select machine, down_minutes from machine_days where day = '{TRUTH['last_day']}'"
        )
    )
    for machine, minutes in answer.group_by("machine").agg(pl.sum("minutes")).rows():
        assert minutes <= down[machine] + 1e-9


def shifts(answer, demo):
    # 30 weekdays of 7.5 hours a shift, and for the gears two Saturdays of 5.75.
    weekdays = dict.fromkeys(["early", "late", "night"], 30 * 7.5)
    for station, hours in {"weld": weekdays, "gauge": weekdays | {"overtime": 2 * 5.75}}.items():
        found = answer.filter(station=station).select("shift", "planned_hours")
        assert dict(found.rows()) == pytest.approx(hours)
    # The simulated machines know nothing of shifts.
    for _, station in answer.filter(pl.col("shift") != "overtime").group_by("station"):
        assert station["oee"].max() - station["oee"].min() < 0.05
    whole = answer.group_by("station").agg(
        (pl.col("oee") * pl.col("planned_hours")).sum() / pl.sum("planned_hours")
    )
    summary = dict(demo.rows("select station, oee from station_summary"))
    assert dict(whole.rows()) == pytest.approx(summary, abs=0.001)


def crews(answer, demo):
    # The Saturdays lie in the second and the fifth week, which are both C's.
    found = answer.filter(station="gauge").select("crew", "planned_hours")
    assert dict(found.rows()) == pytest.approx({"A": 225, "B": 225, "C": 225 + 2 * 5.75})


def products(answer, demo):
    assert set(answer["product"]) == {p for s in TRUTH["products"].values() for p in s["run_hours"]}
    assert answer.height == 5 + 2 * 5
    true = [TRUTH["slow_stations"].get(name, TRUTH["speed_share"]) for name in answer["station"]]
    assert list(answer["performance"]) == pytest.approx(true, abs=0.003)


def waterfall(answer, demo):
    parts = answer.drop("station", "planned_minutes")
    assert list(parts.sum_horizontal()) == pytest.approx(list(answer["planned_minutes"]))
    # The gauge has no setups but the changeovers: at 80, 120, 200, ... 680 of 686.5 hours.
    changeovers = answer.filter(station="gauge")["setup_minutes"].item()
    assert changeovers == 11 * TRUTH["products"]["ring_gear"]["changeover_minutes"]


def scrap(answer, demo):
    true = {(s, defect): p for s, each in TRUTH["defects"].items() for defect, p in each.items()}
    assert set(answer.select("station", "reason").rows()) == set(true)
    for station, reason, failed, share in answer.rows():
        p = true[station, reason]
        assert share == pytest.approx(p, abs=4 * (p * (1 - p) * share / failed) ** 0.5)


def oee(answer, demo):
    assert (answer.height, answer["oee_change"].null_count()) == (10 * 6, 10)
    product = answer["availability"] * answer["performance"] * answer["qualified_rate"]
    # With two products, OEE weighs each one's yield by its ideal time, not by its units.
    assert list(answer["oee"]) == pytest.approx(list(product), abs=0.001)
    axle = answer["station"].is_in(["weld", "press", "assemble", "oil_fill", "spin_test"])
    assert list(answer["oee"].filter(axle)) == pytest.approx(list(product.filter(axle)))
    assert answer["performance"].median() == pytest.approx(TRUTH["speed_share"], abs=0.01)


def defects(answer, demo):
    assert set(answer["station"]) == set(TRUTH["stations"])
    assert answer["station"][0] == "gauge"
    for row in answer.to_dicts():
        true = TRUTH["stations"][row["station"]]
        assert row["defect_share"] == pytest.approx(1 - true["qualified_rate"], abs=0.006)
        kept = 1 - true.get("rework_share", 0)
        assert row["not_sent_back"] / row["failed"] == pytest.approx(kept, abs=0.04)


def feeders(answer, demo):
    assert answer["feeder"].to_list() == ["brakes", "hubs"]
    for row in answer.to_dicts():
        true = TRUTH["feeders"][row["feeder"]]
        assert row["corrected"] > row["as_logged"]
        assert row["mtbf_minutes"] == pytest.approx(true["mtbf_minutes"], rel=0.15)


def fit(answer, demo):
    assert answer.height == 2
    assert answer["model_error"].abs().max() < 0.03


def snapshots(answer, demo):
    latest = demo.rows("select line, engine, reliability from line_reliability order by all")
    assert answer.select("line", "engine", "reliability").rows() == latest
    # The demo has one snapshot: a change could only come from comparing two engines or lines.
    assert answer["change"].null_count() == len(latest)


def logs(answer, demo):
    spoilt = {f"logs/{file}": len(rows) for file, rows in TRUTH["bad_rows"].items()}
    assert dict(answer.select("file", "rows_rejected").rows()) == spoilt


CHECKS = {
    "Will each line meet its demand?": demand,
    "Will the plans be finished in time?": plans,
    "How good were our past forecasts?": score,
    "What has changed for good or ill?": drifts,
    "What should we fix first?": improvements,
    "Which station holds each line back?": bottlenecks,
    "Which reasons cost the most down time?": pareto,
    "Which machine fails more often than its twins?": twins,
    "What were the longest breakdowns of the last day?": breakdowns,
    "Does one shift do worse than the others?": shifts,
    "Does one crew do worse than the others?": crews,
    "Which product runs worst?": products,
    "Where does the planned time go?": waterfall,
    "Which defects cause the most scrap?": scrap,
    "How is OEE moving from week to week?": oee,
    "Where do we lose the most units?": defects,
    "How much feeder downtime do the logs hide?": feeders,
    "Does the model fit the line?": fit,
    "What has changed since the last snapshot?": snapshots,
    "Which logs need attention?": logs,
}


@pytest.mark.parametrize("question", QUERIES)
def test_a_query_answers_its_question(question, demo_plant, capsys):
    capsys.readouterr()
    assert demo_plant.command("sql", QUERIES[question], "--format", "json") == 0
    CHECKS[question](pl.DataFrame(json.loads(capsys.readouterr().out)), demo_plant)


@pytest.mark.parametrize("question", QUERIES)
def test_postgres_gives_the_same_answer(question, demo_plant, demo_postgres):
    query = QUERIES[question]
    found = demo_postgres.rows(query.replace("history.", "axle_history."), "axle")
    expected = demo_plant.rows(query)
    # Servers differ in how they order text.
    for row, wanted in zip(sorted(found, key=_texts), sorted(expected, key=_texts), strict=True):
        assert row == tuple(pytest.approx(v) if isinstance(v, float) else v for v in wanted)


def _texts(row):
    return [value for value in row if isinstance(value, str)]


def test_the_notebook_reads_both_forms(demo_plant, monkeypatch):
    monkeypatch.chdir(demo_plant.root)
    names = {}
    exec(blocks("dashboards.md", "python")["A notebook"], names)
    assert names["days"]["failures"].sum() == names["weeks"]["failures"].sum() > 0


def test_the_grants_let_a_reader_run_grafanas_query(demo_postgres):
    code = blocks("dashboards.md", "sql")
    demo_postgres.run(code["One schema for each plant"].replace("dashboards", demo_postgres.reader))
    span = r"\1 between '2025-11-10T11:00:00Z' and '2025-11-11T10:59:59Z'"
    query = re.sub(r"\$__timeFilter\((.*?)\)", span, code["Grafana"])
    series = demo_postgres.rows(query, user=demo_postgres.reader)
    assert len(series) == 3 * len(TRUTH["machines"])
    assert {machine for _, machine, _ in series} == set(TRUTH["machines"])
