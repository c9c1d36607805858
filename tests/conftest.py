import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import vmargo
from tests.s3 import SECRET, Server
from tests.support import ODD_NAMES, TWO_AREAS, cli
from tests.table_cases import studies_in

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# Without this, botocore asks a cloud metadata address for credentials.
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"


@pytest.fixture(scope="session")
def reference_data():
    """The folder of public data sets: argentina, brazil, colombia and new-zealand."""
    folder = os.environ.get("VMARGO_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set VMARGO_REFERENCE_DATA to the folder of public data sets")
    return Path(folder)


@pytest.fixture
def study(tmp_path):
    return studies_in(tmp_path)


@pytest.fixture
def two_areas(tmp_path):
    """A copy of the small solved case, free to edit."""
    return Path(shutil.copytree(TWO_AREAS, tmp_path / "two-areas"))


@pytest.fixture(scope="session")
def two_areas_run(tmp_path_factory):
    """The folder of a finished run of that case. Do not change it."""
    out = tmp_path_factory.mktemp("two-areas-run")
    vmargo.run(TWO_AREAS, out, workers=0)
    return out


@pytest.fixture(scope="session")
def example_run(tmp_path_factory):
    """The folder of a finished run of the national example: 3 situations of 12 winter weeks. Do not change it."""
    folder = tmp_path_factory.mktemp("example-run")
    (folder / "study.yaml").write_text("example: {}\n")
    horizon = {"JTEDEB": 22, "JTEFIN": 33, "JANFIN": 2026, "JANFOP": 2026, "NIT": 0, "NZZ": 3}
    vmargo.run(folder / "study.yaml", folder / "out", workers=0, set={f"PMARGO.{k}": v for k, v in horizon.items()})
    return folder / "out"


@pytest.fixture(scope="session")
def odd_names(tmp_path_factory):
    """A finished run of that case with a lake and an area whose names look like markup and a formula."""
    folder = tmp_path_factory.mktemp("odd")
    assert cli("build", TWO_AREAS, "--out", folder / "case") == 0
    for path in (folder / "case").iterdir():
        path.write_text(path.read_text().replace('"LAG"', f'"{ODD_NAMES[0]}"').replace('"SUR"', f'"{ODD_NAMES[1]}"'))
    vmargo.run(folder / "case", folder / "out", workers=0, set={"case.name": ODD_NAMES[0]})
    return folder / "out"


@pytest.fixture
def s3(tmp_path, monkeypatch):
    shutil.copytree(TWO_AREAS, tmp_path / "s3" / "bucket" / "case")
    server = Server(tmp_path / "s3")
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{server.port}")
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "key")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", SECRET)
    server.start()
    yield server
    server.stop()


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or pytest.skip("needs Chromium on PATH")
    # No name resolves, so that the browser's own services stay on this machine.
    offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=[offline])
