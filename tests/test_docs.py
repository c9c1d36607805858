import re
import shlex
import shutil
import subprocess
import sys
from urllib.request import ProxyHandler, build_opener

import pytest

from tests.support import ROOT, cli, edit
from tests.workbench.serving import served

PAGES = [page for page in sorted((ROOT / "docs").glob("*.md")) if re.search("```(sh|python)", page.read_text("utf-8"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_commands_of_a_page_run(page, tmp_path, monkeypatch, capsys):
    """Blocks marked sh, python, and yaml with a file name on their first line. A text block is their output."""
    shutil.copytree(ROOT / "configs", tmp_path / "configs")
    monkeypatch.chdir(tmp_path)
    for kind, block in re.findall(r"```(sh|yaml|python|text)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL):
        if kind == "yaml":
            (tmp_path / block.split("\n")[0].lstrip("# ")).write_text(block)
        elif kind == "text":
            assert set(block.splitlines()) - {"..."} <= set("".join(capsys.readouterr()).splitlines())
        elif kind == "python":
            exec(block, {})
        else:
            assert [cli(*shlex.split(line)[1:]) for line in block.splitlines()] == [0] * len(block.splitlines())


def test_the_reference_pages_are_current():
    from scripts.reference_docs import DOCS, pages

    assert {name: (DOCS / name).read_text(encoding="utf-8") for name in pages()} == pages(), (
        "run scripts/reference_docs.py"
    )


def test_the_wheel_works_outside_the_checkout(tmp_path):
    def python(*arguments):
        return subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, check=True, capture_output=True, text=True
        ).stdout

    python("-m", "build", "--wheel", "--no-isolation", "--outdir", "dist", ROOT)
    python("-m", "pip", "install", "--no-deps", "--no-index", "--target", ".", *tmp_path.glob("dist/*.whl"))
    assert python("-c", "import vmargo; print(vmargo.__file__)").startswith(str(tmp_path))
    python("-m", "vmargo", "example", "case")
    short = [f"--set=PMARGO.{value}" for value in ("JANFIN=2026", "JANFOP=2026", "JTEDEB=51", "NIT=0", "NZZ=1")]
    python("-m", "vmargo", "run", "case", "--out", "out", "--workers", "0", *short)
    assert (tmp_path / "out" / "report.html").stat().st_size > 1e6
    with served("case", cwd=tmp_path) as link:
        page = build_opener(ProxyHandler({})).open(link, timeout=60).read()
    assert b"window.workbench" in page and (tmp_path / "vmargo/workbench/es.csv").exists()


def test_the_rule_that_the_architecture_page_adds_works_and_stored_runs_still_resume(tmp_path):
    """Each diff block names a file, then gives one line of it and the lines to add after that one."""
    for folder in ("vmargo", "tests"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    for name, anchor, lines in re.findall(r"```diff\n--- (\S+)\n(?: (.*\n))?((?:\+.*\n)+)```", page):
        added = re.sub(r"^\+", "", lines, flags=re.MULTILINE)
        if anchor:
            edit(tmp_path / name, anchor, anchor + added)
        else:
            (tmp_path / name).write_text(added, encoding="utf-8")
    tests = ["tests/dispatch/test_thermal_caps.py", "tests/study/test_stored_runs.py"]
    subprocess.run([sys.executable, "-m", "pytest", "-q", *tests], cwd=tmp_path, check=True)


def test_the_files_that_the_architecture_page_names_exist():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    paths = [path.as_posix() for folder in ("vmargo", "tests", "scripts") for path in (ROOT / folder).rglob("*.*")]
    named = set(re.findall(r"`([\w/]+\.(?:py|js|csv))`", page))
    assert named and not [name for name in named if not any(path.endswith(f"/{name}") for path in paths)]
