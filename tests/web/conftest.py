import shutil
from functools import cache

import pytest
from playwright.sync_api import expect, sync_playwright

import altplan
from altplan.request import read_file
from altplan_services import examples
from tests.service.harness.deployment import Serve
from tests.service.harness.processes import PATIENCE
from tests.service.harness.receivers import mail_server


@pytest.fixture(scope="session")
def result_of():
    """The result of an example, by name."""
    return cache(lambda name: altplan.run(read_file(examples.by_name()[name])))


@pytest.fixture(scope="session")
def mailbox():
    with mail_server() as receiver:
        yield receiver


@pytest.fixture(scope="session")
def served(tmp_path_factory, mailbox):
    mail = {"mail_url": f"smtp://127.0.0.1:{mailbox.port}", "mail_from": "altplan@example.com"}
    with Serve(tmp_path_factory.mktemp("served"), "--workers", 1, studies="altplan.studies", **mail) as server:
        yield server


@pytest.fixture(scope="module")
def browser(unavailable):
    with sync_playwright() as playwright:
        names = ("chromium", "chromium-browser", "google-chrome", playwright.chromium.executable_path)
        if not (program := next(filter(None, map(shutil.which, names)), None)):
            unavailable("Chromium is not installed")
        expect.set_options(timeout=1000 * PATIENCE)
        with playwright.chromium.launch(executable_path=program) as launched:
            yield launched


@pytest.fixture
def page(browser, served):
    """A tab that fails its test on a script's error, a broken policy, a server error or a call to another host."""
    faults = []
    with browser.new_context(base_url=served.url, timezone_id="Europe/Berlin") as context:
        context.set_default_timeout(1000 * PATIENCE)
        tab = context.new_page()
        tab.on("pageerror", faults.append)
        tab.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
        tab.on("request", lambda sent: sent.url.startswith((served.url, "data:")) or faults.append(sent.url))
        tab.on("response", lambda answer: answer.status >= 500 and faults.append(answer.url))
        yield tab
    assert faults == []


@pytest.fixture
def never_in_the_editor(page):
    visited = []
    page.on("request", lambda sent: visited.append(sent.url))
    page.on("framenavigated", lambda frame: visited.append(frame.url))
    yield
    assert not [address for address in visited if "/editor" in address]
