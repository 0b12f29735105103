import gc
import importlib.util
import os
import shutil
import sys
import tempfile

import pytest
from hypothesis import settings
from made_up import SHARED, Site
from plans import Desk
from postgres import Postgres

import stauwerk.flows  # noqa: F401 (switches Prefect's telemetry off before any test imports it)
from stauwerk.cli.app import main
from stauwerk.store import sql

# No test may reach a developer's own Prefect server, or leave anything in their Prefect home.
for name in ("PREFECT_API_URL", "PREFECT_API_KEY", "PREFECT_PROFILE", "PREFECT_PROFILES_PATH"):
    os.environ.pop(name, None)
_PREFECT_HOME = tempfile.TemporaryDirectory(prefix="prefect-")
os.environ["PREFECT_HOME"] = _PREFECT_HOME.name

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_collection_finish():
    """The collector would go through all imported modules again and again, which takes a tenth of the time."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def _one_thread(request, monkeypatch):
    """On tiny tables, DuckDB's threads only cost time. They stay on where a test is about results being the same."""
    if request.path.stem not in ("test_invariants", "test_real_corridors", "test_cluster"):
        set_up = sql._set_up
        monkeypatch.setattr(sql, "_set_up", lambda connection: set_up(connection.execute("SET threads = 1")))


@pytest.fixture(autouse=True)
def _reports_are_drawn(caplog):
    """A run survives a fault in its report, and no test may."""
    yield
    assert [each.message for each in caplog.get_records("call") if "could not be drawn" in each.getMessage()] == []


@pytest.fixture
def site(tmp_path):
    """A workspace with three stations and an empty inbox."""
    return Site.new(tmp_path / "site")


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs a command, and gives its exit status, output and errors."""

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["stauwerk", *map(str, arguments)])
        with pytest.raises(SystemExit) as exit_:
            main()
        return (exit_.value.code, *capsys.readouterr())

    return call


@pytest.fixture(scope="session")
def postgres():
    with Postgres.running() as server:
        yield server


@pytest.fixture
def database(postgres):
    """An empty one, on a real server."""
    return postgres.new_database()


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("needs the reference data in ../shared, which cannot be distributed")
    return SHARED


@pytest.fixture(scope="session")
def oracle(shared):
    """Adaptive smoothing by its definition, written independently of the product."""
    spec = importlib.util.spec_from_file_location("smoothing_reference", shared / "tools" / "smoothing_reference.py")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    exec(compile(spec.loader.get_source(spec.name), spec.origin, "exec"), module.__dict__)
    return module


@pytest.fixture(scope="session")
def copy_of(shared, tmp_path_factory):
    def copy(name):
        folder = tmp_path_factory.mktemp(name)
        for source in sorted((shared / "workspaces" / name).rglob("*.*")):
            target = folder / source.relative_to(shared / "workspaces" / name)
            target.parent.mkdir(exist_ok=True)
            shutil.copyfile(source, target)
        return Site(folder)

    return copy


@pytest.fixture(scope="session")
def real(copy_of):
    """A real corridor after one direct run. Tests share it, and must not change it."""
    done = {}

    def run(name):
        if name not in done:
            done[name] = copy_of(name)
            assert done[name].run().problems is None
        return done[name]

    return run
