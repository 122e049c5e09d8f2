"""The demo, on a local server of its own, to the picture that its last call draws in Neo4j Browser."""

import contextlib
import io
import json
import os
import shlex
import shutil
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

import nearmatch as nm
from nearmatch.cli import main
from nearmatch.database.local import persistent

pytestmark = pytest.mark.neo4j

OFFLINE = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]


def run(line, code=0):
    """Return all that a command prints."""
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as err:
        assert main(shlex.split(line)) == code, err.getvalue()
    return err.getvalue() + out.getvalue()


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """What the demo prints. Its server runs until the last test is done."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("NEO4J_")]:
            patch.delenv(name)
        patch.setenv("NEARMATCH_HOME", str(tmp_path_factory.mktemp("demo") / 'a home\'s "name"'))
        patch.setenv("JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=1")
        try:
            printed = run("demo")
            server = psutil.Process(persistent.running().pid)
            yield printed
        finally:
            stopped = run("local stop")
        assert stopped == "Stopped.\n"
        run("local status", code=1)
        psutil.wait_procs([server], 10)


def test_the_demo_starts_a_server_that_later_commands_find(demo):
    assert "It finds 4 of the 12 rings, and misses 8." in demo
    assert "It finds 12 of the 12 rings" in demo
    assert "unseen: " in demo
    assert "They hold 8 of the 8 planted rings" in demo
    assert "acetamidobenzoic acid    1  change node (3:O) to :N" in demo
    assert "nearmatch local stop\n" in demo
    suggestions = [line for line in demo.split("Try next")[1].splitlines() if line.startswith("    ")]
    assert len(suggestions) == 3
    for suggestion in suggestions:
        run(suggestion.split(maxsplit=1)[1])
    assert run("demo").count("Tagged: 0 created") == 3

    (status,) = json.loads(run("local status --format json"))["rows"]
    assert json.loads(run("local start --format json"))["rows"] == [status]
    assert Path(status["password_file"]).read_text().strip() not in demo
    with nm.connect() as db:
        assert [tag.name for tag in db.tags()] == ["demo-cases", "demo-like-aspirin", "demo-rings"]


def test_it_listens_for_bolt_and_the_browser_on_loopback_and_the_engine_on_nothing(demo):
    server = persistent.running()
    process = psutil.Process(server.pid)
    listening = [c.laddr for c in process.net_connections() if c.status == "LISTEN"]
    assert {(ip.removeprefix("::ffff:"), port) for ip, port in listening} == {
        ("127.0.0.1", urlsplit(address).port) for address in (server.uri, server.browser)
    }
    assert [engine.net_connections() for engine in process.children()] == [[]]


@pytest.mark.long
def test_its_last_call_draws_the_rings_in_neo4j_browser_which_reaches_nobody_else(demo):
    names = [os.environ.get("NEARMATCH_BROWSER", ""), "chromium", "chromium-browser", "google-chrome"]
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no Chromium on PATH or in NEARMATCH_BROWSER")
    address, call = demo.split("\nOpen ")[1].splitlines()[0], demo.split("Then paste:")[1].strip()
    with nm.connect() as db:
        rings = db.read_tag("demo-rings")
    outside, sockets = [], set()

    def stop(route):
        outside.append(route.request.url)
        route.abort()

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program, args=OFFLINE).new_page()
        page.set_default_timeout(120_000)
        page.context.grant_permissions(["clipboard-read", "clipboard-write"])
        # Only what the page's security policy lets out comes as far as a route.
        page.route(lambda url: urlsplit(url).hostname != "127.0.0.1", stop)
        page.on("websocket", lambda socket: sockets.add(urlsplit(socket.url).netloc))
        assert "connect-src 'self' ws://127.0.0.1" in page.goto(address).headers["content-security-policy"]
        page.get_by_test_id("password").fill(persistent.running().auth[1])
        page.get_by_test_id("connect").click()
        page.get_by_text("You are connected as").wait_for()
        page.locator("#monaco-main-editor").click()
        page.evaluate("text => navigator.clipboard.writeText(text)", call)
        page.keyboard.press("ControlOrMeta+V")
        page.keyboard.press("ControlOrMeta+Enter")
        accounts = {account for ring in rings for account in ring.nodes.values()}
        expect(page.locator("g.node")).to_have_count(len(accounts), timeout=120_000)
        assert page.locator("g.relationship").count() >= 3 * len(rings)
    assert (outside, sockets) == ([], {urlsplit(persistent.running().uri).netloc})
