import os
import shutil
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.service.rig import Daemon, make_model
from tests.support import patched
from tests.ui.rig import LIMITS, served

PATIENCE_MS = 180_000  # only bounds a failure
QUIET_CHROMIUM = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)
# The page's limits of some seconds, such as its watchdog, would take a stalled machine for a lost dashboard.
SLOW_CLOCK = """{
  const [later, timeout, now] = [setTimeout, AbortSignal.timeout, performance.now.bind(performance)];
  window.setTimeout = (action, ms, ...rest) => later(action, ms > 2000 ? 60 * ms : ms, ...rest);
  AbortSignal.timeout = (ms) => timeout.call(AbortSignal, 60 * ms);
  performance.now = () => now() / 60;
}"""


@pytest.fixture(scope="session")
def model(tmp_path_factory):
    return make_model(tmp_path_factory.mktemp("model") / "arm.model")


@pytest.fixture
def address(tmp_path):
    """What `emgstream ui` printed. No daemon is running yet."""
    env = patched(patient=LIMITS)
    with served("ui", "--set", f"service.state_dir={tmp_path / 'state'}", env=env) as (_, address):
        yield address


@pytest.fixture
def start(tmp_path, model):
    """Starts a daemon where `address` looks for one."""

    def start(keys=None, **options):
        # Long enough that a busy machine is not taken for a silent device.
        usual = {"model.path": model, "service.state_dir": tmp_path / "state", "service.timeout_ms": 5000}
        return stack.enter_context(
            Daemon(tmp_path, usual | (keys or {}), "--uncalibrated", **options)
        ).ready()

    with ExitStack() as stack:
        yield start


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("there is no chromium on PATH")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET_CHROMIUM)
        yield browser
        browser.close()


@pytest.fixture
def page(browser):
    """Fails its test on a script error, a breach of the content policy, or a request to anywhere else."""
    page, errors, urls = browser.new_page(viewport={"width": 1280, "height": 720}), [], []
    page.set_default_timeout(PATIENCE_MS)
    page.add_init_script(SLOW_CLOCK)
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: "Policy" in message.text and errors.append(message.text))
    page.on("request", lambda request: urls.append(request.url))
    yield page
    page.close()
    assert not errors
    assert all(url.startswith("http://127.0.0.1:") for url in urls)
