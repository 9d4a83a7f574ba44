"""The manual's links lead somewhere, its reference is whole, and its examples run as shown."""

import re
import shlex
from pathlib import Path

import pytest

from plantkpi.flows.cli import main
from support.surface import commands, keys

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [*ROOT.glob("*.md"), *DOCS.glob("*.md")]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def words(text):
    return " ".join(text.replace("─", "").split())


@pytest.mark.slow
@pytest.mark.parametrize("page", ["tutorial", "shift-sheets", "products", "calendars"])
def test_following_a_page_gives_what_it_shows(page, tmp_path, monkeypatch, capsys):
    """A block that names a file is added to it. Each line under a command is in its output."""
    monkeypatch.chdir(tmp_path)
    Path("my-plant/logs").mkdir(parents=True)
    files, compared = {}, 0
    for language, name, text in BLOCK.findall((DOCS / f"{page}.md").read_text("utf-8")):
        if name:
            files[name] = files.get(name, "") + text
            Path("my-plant", name).write_text(files[name], "utf-8")
        for step in text.split("$ plantkpi ")[1:] if language == "console" else ():
            command, *shown = step.splitlines()
            assert main(shlex.split(command)) == 0, command
            printed = words("".join(capsys.readouterr()))
            if command.startswith("sql"):
                assert printed == words(" ".join(shown))
            assert [line for line in shown if words(line.removesuffix("...")) not in printed] == []
            compared += len(shown)
    assert compared


def test_the_reference_has_every_key():
    page = (DOCS / "configuration.md").read_text("utf-8")
    names = {line.partition(": has ")[2] for line in keys()} - {""}
    assert len(names) > 50
    assert [key for key in names if not re.search(rf"[`\[.]{key}[`\]]|\n{key} = ", page)] == []


def test_the_reference_has_every_command_and_flag():
    page = (DOCS / "commands.md").read_text("utf-8")
    facts = "\n".join(commands())
    names = set(re.findall(r"plantkpi \w+|--[\w-]+", facts))
    assert len(names) > 20
    assert [name for name in names if name not in page] == []


def test_every_path_of_the_code_that_a_page_names_exists():
    path = re.compile(
        r"(?<![\w/])(?:flows|transforms|schemas|reliability|tests|benchmarks)/[\w/.]*"
    )
    named = {name.rstrip(".") for page in PAGES for name in path.findall(page.read_text("utf-8"))}
    assert len(named) > 10
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_every_page_that_the_code_names_exists():
    code = (
        path for top in ("flows", "schemas", "transforms") for path in ROOT.glob(f"{top}/**/*.py")
    )
    named = {
        name for path in code for name in re.findall(r"docs/[\w-]+\.md", path.read_text("utf-8"))
    }
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_the_readme_leads_to_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [page.name for page in DOCS.glob("*.md") if f"(docs/{page.name}" not in readme] == []


def test_every_link_between_pages_leads_somewhere():
    broken = []
    for page in PAGES:
        for file, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            text = BLOCK.sub("", target.read_text("utf-8")) if anchor and target.exists() else ""
            headings = re.findall("^#+ (.*)", text, re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
            if not target.exists() or (anchor and anchor not in anchors):
                broken.append((page.name, file, anchor))
    assert broken == []
