import json
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import pytest

import qxl
from qxl.formulas.registry import FORMULAS
from qxl.hosts.server.guard import MOST_BYTES
from qxl.hosts.server.running import Server
from tests.serving import Client, serving

posix = pytest.mark.skipif(sys.platform == "win32", reason="it looks at signals or modes")
LIVES = [["entry_age", "exit_age", "died"], [60, 60.5, 1], [60, 61, 0], [62, 62.5, 1], [62, 63, 0]]
ENDLESS_FIT = """
import pathlib, qxl
from qxl.formulas.registry import FORMULAS
def fit():
    pathlib.Path({mark!r}).touch()
    while True: pass
FORMULAS["QXL_VERSION"].function = fit
"""


@pytest.fixture(scope="module")
def server():
    running = Server(most_bytes=10_000)
    thread = threading.Thread(target=running.run)
    thread.start()
    yield running
    running.stop()
    thread.join()


@pytest.fixture
def client(server):
    return Client(server.port, server.token)


def test_it_says_its_health_and_version(client):
    assert client.ask("/health") == (200, {"status": "ok", "version": qxl.__version__})
    assert client.ask("/version") == (200, {"version": qxl.__version__})


def test_every_formula_has_a_route_and_a_description(client):
    assert client.ask("/formulas")[1].keys() == FORMULAS.keys()
    for name, formula in FORMULAS.items():
        described = client.ask(f"/formulas/{name}")[1]
        assert described["description"] == formula.help
        assert [argument["name"] for argument in described["arguments"]] == [
            p.name for p in formula.arguments
        ]
        status, answer = client.call(name, *["x"] * 20)
        assert (status, answer["error"].startswith(f"{name} was given too many arguments")) == (422, True), (
            name
        )


def test_a_number_arrives_to_its_last_digit(client):
    answer = client.call("RESERVE", "TGF05", 65, 0.015, options={"year": 2026})[1]
    assert answer["cells"] == [[qxl.reserve("TGF05", 65, 0.015, year=2026)]]


def test_a_rate_that_does_not_exist_is_an_error_and_never_zero(client):
    cells = client.call("KM_QX", LIVES, "select=age, qx")[1]["cells"]
    assert cells == [["age", "qx"], [60, 0.5], [61, {"error": "#N/A"}], [62, 0.5]]  # by hand


def test_an_error_cell_is_never_a_blank_and_is_named_by_its_row_on_the_sheet(client):
    status, answer = client.call("KM_QX", {"rows": [*LIVES, [60, 61, {"error": "#N/A"}]], "first_row": 11})
    assert status == 422
    assert "Row 16" in answer["error"]
    assert answer["cells"] == [[{"error": "#VALUE!"}], [answer["error"]]]


def test_a_range_is_sent_once_for_many_calls(client):
    kept = client.ask("/ranges", {"rows": LIVES})[1]
    assert client.call("KM_QX", kept) == client.call("KM_QX", LIVES)
    assert client.call("KM_QX", {"range": "0" * 64})[0] == 410


def test_a_large_result_can_stay_for_the_next_call(client):
    kept = client.call("KM_QX", LIVES, keep_above=5)[1]
    assert "cells" not in kept
    assert client.call("SMR", {"range": kept["range"]}, "TH00-02") == client.call("SMR", LIVES, "TH00-02")


def test_a_file_is_found_from_the_folder_given_and_read_again_when_it_changes(client, tmp_path):
    for rate in (0.25, 0.75):
        (tmp_path / "table.csv").write_text(f"age,qx\n60,{rate}\n61,1\n")
        assert client.call("RESERVE", "table.csv", 60, 0, folder=str(tmp_path))[1]["cells"] == [[1 - rate]]


def test_clients_at_once_each_get_their_own_answer(server):
    def work(age):
        own = Client(server.port, server.token)
        return {own.call("RESERVE", "TH00-02", age, 0.02)[1]["cells"][0][0] for _ in range(20)}

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(work, range(60, 68))) == [
            {qxl.reserve("TH00-02", a, 0.02)} for a in range(60, 68)
        ]


@pytest.mark.parametrize("authorization", [None, "", "Bearer ", "Bearer wrong", "Bearer é"])
@pytest.mark.parametrize("content", [None, {}])
def test_nothing_is_answered_without_the_token(client, authorization, content):
    assert client.ask("/formulas/QXL_VERSION", content, Authorization=authorization)[0] == 401


@pytest.mark.parametrize("host", ["pages.example:{}", "127.0.0.1.example:{}", "127.0.0.1:1", ""])
def test_another_host_name_is_refused_even_with_the_token(client, host):
    assert client.ask("/health", Host=host.format(client.port))[0] == 403
    assert client.ask("/health", Host=f"LocalHost:{client.port}")[0] == 200


@pytest.mark.parametrize("origin", ["https://pages.example", "null", "http://localhost:3000"])
def test_a_web_page_is_refused_even_with_the_token(client, origin):
    assert client.ask("/formulas/QXL_VERSION", {}, Origin=origin)[0] == 403


def test_a_request_that_says_it_is_too_large_is_refused_unread(client):
    assert client.ask("/formulas/KM_QX", b"", Content_Length=str(MOST_BYTES))[0] == 413


def test_a_request_that_does_not_say_its_size_is_refused_when_it_passes_the_limit(client):
    status, answer = client.ask("/formulas/KM_QX", iter([b" " * 6_000] * 2))
    assert (status, "give its path" in answer["error"]) == (413, True)


@pytest.mark.parametrize(
    "body",
    [
        b"{",
        b"[]",
        b"\xff",
        b"[" * 5_000,
        b'{"arguments": [NaN]}',
        b'{"arguments": 3}',
        b'{"argumnets": []}',
        b'{"date_system": 1901}',
        b'{"arguments": [{"rows": [1]}]}',
    ],
)
def test_a_malformed_request_is_refused_with_a_reason(client, body):
    status, answer = client.ask("/formulas/KM_QX", body)
    assert (status, list(answer)) == (400, ["error"])


def test_an_unknown_formula_gets_a_suggestion(client):
    status, answer = client.call("KM_QZ")
    assert (status, "KM_QX" in answer["error"]) == (404, True)


def test_a_port_in_use_is_bad_input(cli, server):
    run = cli("serve", "--port", server.port)
    assert (run.code, "--port" in run.err) == (2, True)


@pytest.mark.skipif(sys.platform != "linux", reason="it reads the system's list of sockets")
def test_it_listens_on_loopback_alone(server):
    sockets = [line.split() for line in Path("/proc/net/tcp").read_text().splitlines()]
    listening = [
        fields[1] for fields in sockets if fields[3] == "0A" and fields[1].endswith(f":{server.port:04X}")
    ]
    assert listening == [f"0100007F:{server.port:04X}"]


@posix
def test_it_answers_during_a_long_fit_and_then_stops_cleanly(tmp_path):
    token, mark = tmp_path / "token", tmp_path / "fitting"
    with serving(token, ENDLESS_FIT.format(mark=str(mark))) as (process, client):
        assert token.stat().st_mode & 0o777 == 0o600

        def fit():
            with suppress(Exception):
                Client(client.port, client.token).call("QXL_VERSION")

        threading.Thread(target=fit).start()
        while not mark.exists():
            time.sleep(0.02)
        assert client.call("KM_QX", LIVES)[0] == 200
        process.send_signal(signal.SIGTERM)
        assert process.wait(30) == 0
        assert process.stderr.read() == "Stopped.\n"
    assert not token.exists()
    socket.create_server(("127.0.0.1", client.port)).close()


def test_the_server_that_calc_starts_ends_with_it():
    words = [sys.executable, "-m", "qxl", "serve", "--attached"]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert Client(**json.loads(process.stdout.readline())).ask("/health")[0] == 200
        process.stdin.close()
        assert process.wait(30) == 0
