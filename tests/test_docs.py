"""The manual's examples run, its links lead somewhere, and its tables are the declarations."""

import re
import tomllib

import pytest
from samples import ROOT

import sweep
from sweep.cli.describing import output_rows, parameter_rows
from sweep.kernels.catalogue import models

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def examples(language):
    return [
        pytest.param(text, id=f"{page.stem}-{number}")
        for page in PAGES
        for number, text in enumerate(
            re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.S)
        )
    ]


@pytest.mark.parametrize("name", models())
def test_a_models_page_has_its_tables(name):
    page = (ROOT / "docs" / "models" / f"{name}.md").read_text()
    for rows in (parameter_rows(models()[name]), output_rows(models()[name])):
        table = "".join(f"| `{key}` | {text} |\n" for key, text in rows)
        assert table in page, f"the page needs:\n{table}"
    assert f"({name}.md)" in (ROOT / "docs" / "models" / "README.md").read_text()


@pytest.mark.parametrize("text", examples("toml"))
def test_a_study_is_solved(text):
    assert (sweep.run(tomllib.loads(text)).status == 1).all()


@pytest.mark.parametrize("text", examples("python"))
def test_a_script_runs(text):
    names = {}
    exec(text, names)
    assert names["sweep"] is sweep


@pytest.mark.parametrize("text", examples("console"))
def test_a_command_prints_what_is_shown(text, command):
    line, shown = text.removeprefix("$ sweep ").split("\n", 1)
    assert command(line).out == shown


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
