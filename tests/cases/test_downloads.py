"""Downloads, from a server of the tests' own on the loopback address."""

import hashlib
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
import yaml

from gridclear.cases import check_case, downloads
from gridclear.errors import InputError
from gridclear.reports.runner.cli import main
from gridclear.reports.runner.jobs import bundled_job_files, read_jobs

HOURS = "".join(f"2005-01-01,{hour},{1000 + hour},40\n" for hour in range(1, 25))
FILES = {
    f"/o/r/c0ffee/d/2005_smd_hourly_{zone}.csv": f"Date,Hour,DEMAND,DA_LMP\n{HOURS}".encode()
    for zone in ("CT", "ME")
}
LAST, NAME = list(FILES)[-1], "isone_2005_load"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        body, fault = FILES[self.path], self.server.faults.get(self.path)
        self.send_response(404 if fault == "missing" else 200)
        self.send_header("Content-Length", len(body))
        self.end_headers()
        self.wfile.write({"altered": body[::-1], "cut": body[:50]}.get(fault, body))

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    files = {
        path.removeprefix("/o/r/c0ffee/"): [len(body), hashlib.sha256(body).hexdigest()]
        for path, body in FILES.items()
    }
    source = {"repository": "o/r", "commit": "c0ffee", "files": files}
    (tmp_path / "sets.yml").write_text(yaml.safe_dump({NAME: source}, sort_keys=False))
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.faults, server.cache = [], {}, tmp_path / "cache" / NAME
        monkeypatch.setattr(downloads, "REGISTRY", tmp_path / "sets.yml")
        monkeypatch.setenv("GRIDCLEAR_DATA", str(tmp_path / "cache"))
        monkeypatch.setenv("GRIDCLEAR_MIRROR", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def test_a_set_is_fetched_once_and_then_works_by_name(server, capsys):
    with pytest.raises(InputError, match=f"not downloaded. Run: gridclear download {NAME}"):
        check_case("three_units", load=NAME)
    assert main(["download", NAME]) == main(["download", NAME]) == 0
    assert server.asked == list(FILES)
    assert "100%" in capsys.readouterr().err
    assert check_case(NAME).tables["load"]["CT"].tolist() == list(range(1001, 1025))
    assert len(check_case("three_units", load=NAME).tables["load"]) == 24


@pytest.mark.parametrize(
    ("fault", "words"),
    [("altered", "SHA256 hash"), ("cut", "Connection broken"), ("missing", "404")],
)
def test_a_bad_transfer_leaves_no_part_and_can_be_repeated(server, capsys, fault, words):
    server.faults[LAST] = fault
    assert main(["download", NAME]) == 1
    assert words in capsys.readouterr().err
    assert [path.name for path in server.cache.iterdir()] == ["2005_smd_hourly_CT.csv"]
    with pytest.raises(InputError, match="gridclear download"):
        check_case(NAME)
    server.faults.clear()
    assert main(["download", NAME]) == 0
    assert server.asked == [*FILES, LAST]


def test_offline(server, capsys, monkeypatch):
    with socket.socket() as closed:  # bound, so that it is ours, but not listening
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("GRIDCLEAR_MIRROR", f"http://127.0.0.1:{closed.getsockname()[1]}")
        assert main(["download", NAME]) == 1
    assert "Check your connection" in capsys.readouterr().err
    assert not list(server.cache.glob("*"))


def test_a_damaged_file_is_refused_and_fetched_again(server):
    main(["download", NAME])
    (server.cache / "2005_smd_hourly_ME.csv").write_text("Date,Hour,DEMAND\n")
    with pytest.raises(InputError, match=r"ME.csv is damaged"):
        check_case(NAME)
    main(["download", NAME])
    assert server.asked == [*FILES, LAST]


def test_an_unknown_name_stops_all_before_any_is_fetched(server, capsys):
    assert main(["download", NAME, "gme_2025"]) == 2
    assert "Did you mean 'gme_2025_04'" in capsys.readouterr().err
    assert server.asked == []


def test_the_list_and_the_long_jobs_name_the_pinned_sets(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("GRIDCLEAR_DATA", str(tmp_path))
    assert main(["download"]) == 0
    assert capsys.readouterr().out.count("not downloaded") == len(downloads.SETS) > 0
    for name in downloads.SETS:
        assert len(downloads.data_set(name).registry) == len(downloads.pinned(name)["files"]) > 0
    for name in ("paper_year", "solver_paths"):
        assert NAME in str(read_jobs(bundled_job_files()[name])[0].parameters["load"])
    with pytest.raises(InputError, match="Did you mean 'rts_gmlc/2020-01-27'"):
        check_case("pglib_uc/rts_gmlc/2020-01-28")
    with pytest.raises(InputError, match="ucjl_scuc is not downloaded"):
        check_case("ucjl_scuc/case118/2017-08-01.json.gz")
