import re
from pathlib import Path

from support.plants import PlantUnderTest

ROOT = Path(__file__).parents[3]


def test_the_quick_starts_configuration_runs(tmp_path, capsys):
    page = (ROOT / "docs" / "quick-start.md").read_text("utf-8")
    plant = PlantUnderTest(tmp_path, "".join(re.findall(r"```toml\n(.*?)```", page, re.S)))
    plant.write(
        "export.csv",
        "Resource,From,To,Status",
        *(f"{machine},2025-03-03 06:00,2025-03-03 14:00,RUN" for machine in ("T1", "T2", "G1")),
        "G1,2025-03-03 07:00,2025-03-03 07:45,BRK",
    ).run()
    assert (
        plant.value("select round(reliability, 9) from line_reliability where engine = 'flow'")
        == 0.9
    )
    # 405 minutes up for each repair of 5.
    assert plant.command("whatif", "--line", "shaft", "--set", "grind.mttr_minutes=5") == 0
    assert "98.78 %" in capsys.readouterr().out


def test_every_path_of_the_code_that_a_page_names_exists():
    path = re.compile(
        r"(?<![\w/])(?:flows|transforms|schemas|reliability|tests|benchmarks)/[\w/.]*"
    )
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    named = {name.rstrip(".") for page in pages for name in path.findall(page.read_text("utf-8"))}
    assert len(named) > 10
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_every_link_between_pages_leads_somewhere():
    broken = []
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for file, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            headings = re.findall("^#+ (.*)", target.read_text("utf-8"), re.M) if anchor else []
            anchors = [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
            if not target.exists() or (anchor and anchor not in anchors):
                broken.append((page.name, file, anchor))
    assert broken == []
