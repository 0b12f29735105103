import doctest
import os
import pkgutil
import re
import runpy
import shlex
import shutil
import sqlite3
import subprocess
import sys
import textwrap
from contextlib import closing

import pytest
import typer
from exports import read_file
from made_up import ROOT, steady
from pytest import approx

from stauwerk.cli.app import app

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_generated_pages_are_up_to_date():
    for name, text in runpy.run_path(ROOT / "docs" / "generate.py")["pages"]().items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == text, "run: make docs"


def test_the_library_examples_hold():
    result = doctest.testfile(str(ROOT / "docs" / "architecture.md"), module_relative=False, encoding="utf-8")
    assert (result.failed, result.attempted) == (0, 6)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_the_table_of_the_publications_names_code_that_exists():
    names = re.findall(r"`(\w+\.[\w.]+)`", (ROOT / "docs" / "publications.md").read_text(encoding="utf-8"))[1:]
    found = [
        pkgutil.resolve_name(name if name.startswith("stauwerk") else f"stauwerk.methods.{name}") for name in names
    ]
    assert found
    assert all(map(callable, found))


@pytest.mark.thorough
def test_the_recipe_for_a_published_table_works(site, tmp_path):
    recipe = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8").partition("### Add a published table")[2]
    model, step = map(textwrap.dedent, re.findall(r"```python\n(.*?) *```", recipe, re.DOTALL))
    package = shutil.copytree(ROOT / "src" / "stauwerk", tmp_path / "src" / "stauwerk")
    with (package / "schemas" / "measured.py").open("a") as measured:
        measured.write(f"\n\n{model}")
    catalogue = package / "schemas" / "catalogue.py"
    catalogue.write_text(
        catalogue.read_text().replace("measured.Bottlenecks,", "measured.Bottlenecks, measured.WorstHour,")
    )
    (package / "tasks" / "measure" / "worst_hour.py").write_text(step)

    site.add_settings('[[publish]]\nurl = "sqlite:///reporting.db"').deliver("x.csv", steady()).run()
    run = [sys.executable, "-m", "stauwerk", "run", site.folder, "--direct"]
    subprocess.run(run, env=os.environ | {"PYTHONPATH": str(package.parent)}, check=True)
    assert site["worst_hour"][["corridor", "loss_veh_h"]].to_numpy().tolist() == [["east", approx(75)]]
    with closing(sqlite3.connect(site.folder / "reporting.db")) as database:
        assert database.execute("SELECT loss_veh_h FROM worst_hour").fetchall() == [(approx(75),)]


def test_the_example_files_are_read(site):
    export, stations = (
        re.search(r"```csv\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)[1]
        for page in (ROOT / "README.md", ROOT / "docs" / "input.md")
    )
    site.write("stauwerk.toml", "").write("stations.csv", stations).deliver("x.csv", export).run()
    assert site["files"]["rows_stored"].tolist() == [1]


def test_the_example_mappings_read_their_file(tmp_path):
    mappings = re.findall(r"```toml\n(.*?)```", (ROOT / "docs" / "formats.md").read_text(encoding="utf-8"), re.DOTALL)
    path = tmp_path / "2026-03-10_mq07.csv"
    path.write_text("Minute;n1;v1;n2;v2\n" + "".join(f"{minute};10;80;20;255\n" for minute in range(61, 66)))
    rows = read_file(path, "".join(mappings)).rows("time", "station", "lane", "flow_vph", "speed_kmh")
    assert rows[:2] == [["10 00:00", "MQ07", 1, 600, 80], ["10 00:00", "MQ07", 2, 1200, None]]


def shown_commands():
    blocks = [block for page in PAGES for block in re.findall(r"```sh\n(.*?)```", page.read_text("utf-8"), re.DOTALL)]
    lines = re.findall(r"^stauwerk ([^>\n]*)", "".join(blocks), re.MULTILINE)
    return sorted({shlex.join(shlex.split(line, comments=True)) for line in lines})


NEED_NO_WORKSPACE = ("assess", "best-time", "junction", "crossing", "queue-length", "nomograms")


@pytest.mark.parametrize("line", shown_commands())
def test_the_commands_that_are_shown_run_or_at_least_have_their_options(line, cli, tmp_path, monkeypatch):
    command, *arguments = shlex.split(line)
    if command in NEED_NO_WORKSPACE:
        shutil.copytree(ROOT / "config", tmp_path / "config")
        monkeypatch.chdir(tmp_path)
        status, _, errors = cli(command, *arguments)
        assert status == 0, errors
    else:
        known = {name for each in typer.main.get_command(app).commands[command].params for name in each.opts}
        assert {each for each in arguments if re.match(r"--?[a-z]", each)} <= known


def test_the_example_scenario_is_assessed(cli, tmp_path):
    page = (ROOT / "docs" / "work-zones.md").read_text(encoding="utf-8")
    (path := tmp_path / "plan.toml").write_text(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1])
    status, out, errors = cli("assess", path)
    assert status == 0, errors
    assert "Nights" in out
