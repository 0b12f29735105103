import pytest
from exports import read_file


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")

    def read(content, settings="", name="export", stations=("A", "B", "Süd", "007"), **more):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_file(folder / name, settings, stations, **more)

    read.folder = folder
    return read
