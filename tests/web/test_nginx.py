"""The service behind a real nginx, which ends TLS and serves it under a prefix."""

import re
import ssl
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import httpx
import pytest
from playwright.sync_api import expect

import altplan
from altplan.request import read_file
from altplan_db import teams
from altplan_db.database import Database
from altplan_services import examples, web
from tests.service.harness.deployment import Serve
from tests.service.harness.processes import FIRST_START, PATIENCE
from tests.service.harness.receivers import certify
from tests.service.harness.servers import Nginx, nginx_program

pytestmark = pytest.mark.xdist_group("browser")
NAME = '<a href="/jobs">x</a> src="/y" & co'
_ADDRESSES = """all => all.flatMap(each => [...each.attributes]
    .filter(({name, value}) => /^(href|src|action|formaction)$/.test(name) || /^\\/\\w/.test(value))
    .map(({name, value}) => [each.tagName === "A" && name === "href", new URL(value, location.href).href]))"""


@pytest.fixture(scope="module")
def site(tmp_path_factory, unavailable):
    if not nginx_program():
        unavailable("nginx is not installed")
    folder = tmp_path_factory.mktemp("nginx")
    certificate, _ = certify(folder)
    with (
        Serve(folder, "--workers", 1, studies="altplan.studies", trusted_proxies="127.0.0.1") as server,
        closing(Nginx(folder, server.url)) as nginx,
        httpx.Client(verify=ssl.create_default_context(cafile=certificate), trust_env=False) as http,
    ):
        places = (nginx.url, f"{nginx.origin}/bare", server.url)
        before_token = [[http.get(place + path).status_code for path in ("/v1/jobs", "/jobs")] for place in places]
        with closing(Database(f"sqlite:///{server.data_dir / 'altplan.db'}")) as database, database.write() as session:
            token = teams.create_token(session, "lab")[1]
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("SSL_CERT_FILE", str(certificate))
            client = altplan.Client(nginx.url, token)
        with client:
            yield SimpleNamespace(url=nginx.url, http=http, token=token, client=client, before_token=before_token)


def test_with_no_token_only_direct_requests_are_answered(site):
    assert site.before_token == [[403, 403], [403, 403], [200, 200]]


def test_the_api_names_its_public_addresses(site):
    request = read_file(examples.by_name()["own-plan"])
    headers = {"Authorization": f"Bearer {site.token}"}
    made = site.http.post(f"{site.url}/v1/scenarios", json=request["scenario"], headers=headers)
    assert site.http.get(made.url.join(made.headers["Location"]), headers=headers).json()["id"] == made.json()["id"]
    assert site.http.get(f"{site.url}/openapi").headers["Location"] == f"{site.url}/openapi/"
    for path in ("/openapi.json", "/openapi/openapi.json"):
        assert site.http.get(site.url + path).json()["servers"] == [{"url": "/lab/altplan"}]


def test_no_link_form_or_request_of_the_pages_leaves_the_prefix(site, browser):
    client, request = site.client, read_file(examples.by_name()["own-plan"])
    scenario_id = client.save_scenario(request["scenario"] | {"name": NAME})["id"]
    dataset_id = client.upload(examples.folder() / "data" / "bond-so-far.csv", name=NAME)["id"]
    client.schedule(scenario_id, dataset_id, cron="0 6 1 1 *", name=NAME)
    with browser.new_context(ignore_https_errors=True) as context:
        context.set_default_timeout(1000 * PATIENCE)
        page, addresses = context.new_page(), set()
        page.on("request", lambda sent: addresses.add(sent.url))
        page.goto(f"{site.url}/examples")
        page.get_by_label("Team token").fill(site.token)
        page.get_by_role("button", name="Sign in").click()
        page.wait_for_url(f"{site.url}/examples")
        assert [(each["path"], each["secure"]) for each in context.cookies()] == [("/lab/altplan", True)]
        page.locator("form[action$='/examples/own-plan'] button").first.click()
        page.wait_for_url(f"{site.url}/jobs/*")
        client.wait(page.url.rpartition("/")[2], progress=False, timeout=FIRST_START)
        expect(page.locator(".summary")).to_be_visible()
        page.goto(f"{site.url}/data/{dataset_id}")
        expect(page.get_by_role("heading", level=1)).to_have_text(NAME)

        waiting, visited, opened = [f"{site.url}/", f"{site.url}/no-such-page"], set(), set()
        while waiting:
            address = waiting.pop()
            shape = re.sub(r"\b[0-9a-f]{16,}\b", "ID", re.split("[?#]", address)[0].removeprefix(site.url))
            if shape in visited or re.search(r"\.\w+$", shape) or not address.startswith(f"{site.url}/"):
                continue
            visited.add(shape)
            head = context.request.head(address, headers={"Accept": "text/html"})
            if "text/html" not in head.headers["content-type"]:
                continue
            if page.goto(address).ok:
                opened.add(shape)
            found = page.locator("*").evaluate_all(_ADDRESSES)
            addresses.update(each for _, each in found)
            waiting += [each for is_link, each in found if is_link]
        assert {"/editor", "/jobs/ID", "/data/ID/fit", "/scenarios/ID", "/schedules/ID/edit", "/compare"} <= opened

        page.goto(f"{site.url}/jobs")
        page.get_by_role("button", name="Sign out").click()
        expect(page.get_by_role("heading", name="Sign in")).to_be_visible()
        assert context.cookies() == []
    assert [each for each in addresses if not each.startswith((f"{site.url}/", "data:"))] == []


def test_no_script_or_style_writes_an_address_from_the_root():
    static = Path(web.__file__).parent / "static"
    from_root = re.compile(r"""["'`]/[a-z].*|url\(/.*|(?:fetch|assign)\(["'`]/.*""")
    files = [*static.glob("*.js"), *static.glob("*.css")]
    assert files
    assert [found for file in files for found in from_root.findall(file.read_text(encoding="utf-8"))] == []
