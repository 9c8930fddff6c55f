import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

# The headless shell is Chromium without its windows, which cost more than our pages do.
NAMES = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
# The browser reaches nothing but loopback.
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.fixture(scope="module")
def browser():
    """Of module scope, as Playwright's event loop must be gone before other tests start theirs."""
    path = next(filter(None, map(shutil.which, NAMES)), None)
    if path is None:
        give_up = pytest.fail if os.environ.get("GRIDCLEAR_REQUIRE_BROWSER") else pytest.skip
        give_up(f"no browser: none of {', '.join(NAMES)} is on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)
