"""The dashboard's process and routes, without a browser."""

import signal
import socket
from urllib.parse import urlsplit

import pytest

from tests.service.rig import freeze
from tests.support import PATIENCE_S, emgstream, wait_for
from tests.ui.rig import fetch, post, served, token_of

UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "MDEyMzQ1Njc4OWFiY2RlZg==",
}
GUARDED = [
    ("GET", "/", {}, 200),
    ("GET", "/api/frames", UPGRADE, 101),
    ("GET", "/api/results.csv", {}, 404),
    ("POST", "/api/cancel", {}, 204),
    ("POST", "/api/resume", {}, 503),
]


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    """A dashboard with no daemon."""
    folder = tmp_path_factory.mktemp("alone")
    (folder / "empty.toml").touch()
    with served("ui", "--config", folder / "empty.toml", "--set", f"service.state_dir={folder}") as (
        _,
        address,
    ):
        yield address


@pytest.mark.parametrize(("method", "path", "headers", "welcome"), GUARDED)
def test_token_host_and_origin_are_each_checked(alone, method, path, headers, welcome):
    token, port = token_of(alone), urlsplit(alone).port

    def status(token=token, **more):
        return fetch(alone, method, f"{path}?token={token}", headers | more).status

    assert status() == status(Origin=f"http://127.0.0.1:{port}") == welcome
    assert status(Host="localhost:9", Origin="http://localhost:9") == welcome  # through a tunnel
    assert fetch(alone, method, path, headers).status == 403
    for wrong in ("", token[:-1], token + "x", "%C3%A9", "%FF"):
        assert status(wrong) == 403
    for host in (f"other.invalid:{port}", "localhost.other.invalid", "localhost:port", ""):
        assert status(Host=host) == status(Host=host, Origin=f"http://{host}") == 403
    for origin in ("http://other.invalid", "null", f"http://127.0.0.1:{port + 1}"):
        assert status(Origin=origin) == 403


def test_it_listens_on_loopback_with_a_new_token_each_time(alone, address):
    assert urlsplit(alone).hostname == "127.0.0.1"
    assert len(token_of(alone)) >= 32
    assert token_of(alone) != token_of(address)


def test_only_the_assets_are_public(alone):
    script = fetch(alone, "GET", "/static/main.js")
    assert (script.status, script.headers.get_content_type()) == (200, "text/javascript")
    assert "default-src 'none'" in script.headers["Content-Security-Policy"]
    assert fetch(alone, "GET", "/static/main.js", {"Host": "other.invalid"}).status == 403
    for name in ("__init__.py", "../routes.py", "..%2Froutes.py", "absent.js"):
        assert fetch(alone, "GET", f"/static/{name}?token={token_of(alone)}").status == 404
    assert fetch(alone, "GET", f"/api/resume?token={token_of(alone)}").status == 405


@pytest.mark.parametrize(
    ("command", "body", "status", "words"),
    [
        ("pause", {}, 503, "No daemon is running"),
        ("calibration/start", {}, 503, "No daemon is running"),
        ("calibration/start", "{", 400, "Invalid JSON"),
        ("calibration/start", {"repetitions": 0}, 400, "repetitions"),
        ("calibration/answer", {"choice": "save"}, 400, "No calibration"),
        ("task/start", {"name": "chess"}, 400, "name"),
        ("task/start", "x" * 70_000, 413, ""),
    ],
    ids=range(7),
)
def test_refusals_say_why(alone, command, body, status, words):
    response = post(alone, command, body)
    assert response.status == status
    assert words in response.text


def test_commands_reach_the_daemon(address, start):
    daemon = start()
    for command, key, value in [
        ("pause", "paused", True),
        ("resume", "paused", False),
        ("freeze", "frozen", True),
        ("unfreeze", "frozen", False),
    ]:
        assert post(address, command).status == 204
        assert daemon.ask("status")[key] is value
    assert post(address, "reset").status == 204
    assert post(address, "reload").status == 404
    named_file = {"remove": ["open"], "recording": "other.npz"}
    wait_for(lambda: "names no files" in post(address, "calibration/start", named_file).text)


def test_a_taken_port_is_one_message():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = emgstream("ui", "--no-browser", "--port", taken.getsockname()[1], expect=2)
    assert "Choose another --port" in done.stderr


def test_sigterm_ends_it_even_just_as_the_daemon_goes(start):
    daemon = start()
    with served("ui", "--config", daemon.config) as (process, address):
        wait_for(lambda: post(address, "task/start", {"name": "motion"}).status == 204)
        freeze(process.pid)
        daemon.process.kill()
        daemon.process.wait()
        process.terminate()
        process.send_signal(signal.SIGCONT)
        process.wait(PATIENCE_S)
    assert process.returncode == 0


def test_the_demos_dashboard_dies_with_the_demo(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with served("demo", "--ui") as (process, address):
        assert post(address, "pause").status == 204
        process.kill()
        assert process.stdout.read() == ""  # the end comes when the last process that holds the pipe is gone
