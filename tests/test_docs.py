import doctest
import re
import runpy

import pytest
from exports import read_file
from made_up import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_generated_pages_are_up_to_date():
    for name, text in runpy.run_path(ROOT / "docs" / "generate.py")["pages"]().items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == text, "run: make docs"


def test_the_library_examples_hold():
    result = doctest.testfile(str(ROOT / "docs" / "architecture.md"), module_relative=False, encoding="utf-8")
    assert (result.failed, result.attempted) == (0, 6)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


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
