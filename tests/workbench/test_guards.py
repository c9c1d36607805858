"""What the server refuses, tried on one that the test starts."""

import http.client
import re
import shutil
import socket
import sys
from urllib.parse import urlsplit

import pytest

from tests.support import TWO_AREAS, cli, posix_only
from tests.workbench.serving import served
from tests.workbench.texts import all_texts
from vmargo.problems import InputError
from vmargo.workbench.forms import typed_list
from vmargo.workbench.jobs import Request
from vmargo.workbench.words import spanish
from vmargo.workbench.workspace import Workspace

SOCKET = "_nicegui_ws/socket.io/?EIO=4&transport=websocket"
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "A" * 22 + "==",
}


class Server:
    def __init__(self, link):
        self.port, self.token = urlsplit(link).port, link.rpartition("=")[2]

    def get(self, path, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        connection.request("GET", path, headers=headers)
        return connection.getresponse()


@pytest.fixture(scope="module")
def server(tmp_path_factory, two_areas_run):
    if sys.platform == "win32":
        pytest.skip("needs symbolic links")
    folder = tmp_path_factory.mktemp("guarded")
    shutil.copytree(TWO_AREAS, folder / "open/case")
    shutil.copytree(two_areas_run, folder / "outside")
    (shutil.copytree(two_areas_run, folder / "open/run") / "report.html").write_text("<script>planted</script>")
    (folder / "secret").write_text("a secret 1 2 3")
    (folder / "open/case/XLIN").symlink_to(folder / "secret")
    (folder / "open/linked").symlink_to(folder / "outside")
    with served(folder / "open") as link:
        assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[0-9a-f]{40}", link)
        yield Server(link)


def test_the_link_leads_to_pages_that_keep_to_themselves(server):
    assert server.get(f"/?token={server.token}").getheader("location") == f"/{server.token}/"
    page = server.get(f"/{server.token}/")
    assert (
        page.status == 200 and page.getheader("referrer-policy") == "no-referrer" and not page.getheader("set-cookie")
    )
    assert "default-src 'self'" in page.getheader("content-security-policy")


def test_every_request_and_socket_needs_the_token(server):
    script = re.search(r'src="/\w+/(_nicegui/[^"]+)"', server.get(f"/{server.token}/").read().decode())[1]
    for path in ("", "files", "report?name=run", script, SOCKET):
        headers = UPGRADE if path == SOCKET else {}
        assert server.get(f"/{server.token}/{path}", **headers).status in (200, 101)
        for start in ("", f"/{'0' * 40}", f"/{server.token[:-1]}", f"/{server.token}0", "/%C3%B1"):
            assert server.get(f"{start}/{path}", **headers).status == 403
    assert server.get("/?token=").status == server.get("/?token=0").status == 403


@pytest.mark.parametrize("path", ["", SOCKET])
def test_foreign_hosts_and_origins_are_refused(server, path):
    def status(**headers):
        return server.get(f"/{server.token}/{path}", **headers, **(UPGRADE if path else {})).status

    assert status(Origin=f"http://127.0.0.1:{server.port}") == status(Host=f"localhost:{server.port}") != 403
    for origin in ("http://example.test", "null", f"http://127.0.0.1:{server.port + 1}"):
        assert status(Origin=origin) == 403
    assert status(Host=f"example.test:{server.port}") == status(Host="127.0.0.1") == 403


def test_it_listens_on_loopback_alone(tmp_path, monkeypatch, capsys):
    asked, create = [], socket.create_server
    with create(("127.0.0.1", 0)) as taken:
        monkeypatch.setattr(socket, "create_server", lambda address: asked.append(address) or create(address))
        assert cli("serve", tmp_path, "--no-browser", "--port", port := taken.getsockname()[1]) == 2
    assert asked == [("127.0.0.1", port)] and "cannot be used" in capsys.readouterr().err


def test_no_page_shows_what_is_outside_the_folder(server):
    for query in ("files?file=XLIN&text=1", "files?file=../../secret", "files?case=..&file=secret"):
        assert b"a secret" not in server.get(f"/{server.token}/{query}").read()
    for name in ("../outside", "linked"):
        assert b"is outside" in server.get(f"/{server.token}/report?name={name}").read()
        assert b"is outside" in server.get(f"/{server.token}/results?name={name}").read()


def test_a_report_is_made_anew_and_runs_in_a_sandbox(server):
    report = server.get(f"/{server.token}/report?name=run")
    assert report.getheader("content-security-policy").startswith("sandbox allow-scripts allow-downloads;")
    assert b"planted" not in (page := report.read()) and b"showRun" in page


@posix_only
def test_no_run_reads_or_writes_outside_the_folder(two_areas, tmp_path):
    (folder := tmp_path / "open").mkdir()
    shutil.copytree(two_areas, folder / "case")
    (folder / "case/XLIN").symlink_to(two_areas / "PMARGO")
    workspace = Workspace(folder)
    for case in ("../two-areas", two_areas, "case", "s3://bucket/case"):
        (folder / "study.yaml").write_text(f"case: {case}")
        with pytest.raises(InputError, match=r"is outside|stays in its folder"):
            workspace.check_stays_inside("study.yaml")
    for name in ("../out", "a/b", "", "--help", ".."):
        with pytest.raises(InputError, match="cannot name a run"):
            workspace.jobs.start(name, Request(source="case"))


def test_every_text_has_its_spanish():
    for text in all_texts():
        assert sorted(re.findall(r"{[^}]+}", spanish()[text])) == sorted(re.findall(r"{[^}]+}", text))


def test_a_list_may_be_typed_with_decimal_commas():
    assert [typed_list(text, "key") for text in ("0,9; 1,1", "0,9, 1,1", "0.9,1.1")] == [[0.9, 1.1]] * 3
    assert typed_list("tables,sddp", "key") == ["tables", "sddp"]
    with pytest.raises(InputError, match="key: '0,9' may hold decimal commas"):
        typed_list("0,9", "key")


def test_a_folder_is_open_in_one_workbench_at_a_time(tmp_path, capsys):
    with served(tmp_path):
        assert cli("serve", tmp_path, "--no-browser") == 2
    assert "is open in another workbench" in capsys.readouterr().err


def test_a_run_of_another_input_is_noticed_before_anything_starts(two_areas, two_areas_run, tmp_path):
    shutil.copytree(two_areas_run, tmp_path / "runs/a")
    shutil.copytree(two_areas_run, tmp_path / "runs/b/variants/000-base")
    (tmp_path / "s.yaml").write_text("{case: two-areas, sweep: {variants: {v: {factor.demand: 2}}}}")
    holds_other = Workspace(tmp_path).holds_other_input
    assert not holds_other("runs/a", Request(source="s.yaml"))
    assert holds_other("runs/a", Request(source="s.yaml", variant="v"))
    assert not holds_other("runs/b", Request(source="s.yaml", is_sweep=True))
    (tmp_path / "s.yaml").write_text("{case: two-areas, set: {factor.demand: 3}, sweep: {variants: {v: {}}}}")
    assert holds_other("runs/b", Request(source="s.yaml", is_sweep=True))
    assert cli("sweep", tmp_path / "s.yaml", "--out", tmp_path / "runs/b", "--workers", 0) == 2
    assert [path.name for path in (tmp_path / "runs/b").glob("*/*")] == ["000-base"]
