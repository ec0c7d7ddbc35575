"""Whose forwarded headers count, and what they change."""

import pytest
from flask import request

from altplan_services import web
from altplan_workers.settings import Settings, StartupError
from tests.service.harness import toy

FORWARDED = {
    "X-Forwarded-For": "192.0.2.7",
    "X-Forwarded-Proto": "https",
    "X-Forwarded-Host": "lab.test",
    "X-Forwarded-Prefix": "/jobs/",  # named like a route, on purpose
}


@pytest.mark.parametrize(("trusted", "is_honoured"), [("::1, 127.0.0.0/8", True), ("10.0.0.0/8", False), (None, False)])
def test_only_a_trusted_proxy_is_believed(start_local, caplog, trusted, is_honoured):
    lab = start_local(trusted_proxies=trusted).team("lab")
    job_id = lab.submit(headers=FORWARDED)
    prefix, origin = ("/jobs", "https://lab.test") if is_honoured else ("", "http://localhost")
    assert lab.headers["Location"] == f"{prefix}/v1/jobs/{job_id}"
    assert lab.http.get("/openapi", headers=FORWARDED).location == f"{origin}{prefix}/openapi/"
    assert lab.get("/v1/audit")["items"][0]["address"] == ("192.0.2.7" if is_honoured else "127.0.0.1")
    assert caplog.text.count("not in ALTPLAN_TRUSTED_PROXIES") == (0 if is_honoured else 1)


@pytest.mark.parametrize(
    ("chain", "caller"),
    [
        ("198.51.100.1, 192.0.2.7, 10.0.0.2", "192.0.2.7"),
        ("192.0.2.7:5000", "192.0.2.7"),
        ("[2001:db8::1]:5000, ::ffff:10.0.0.2", "2001:db8::1"),
        ("192.0.2.7, unknown", "127.0.0.1"),
    ],
)
def test_the_caller_is_the_last_address_that_is_not_a_trusted_proxy(start_local, chain, caller):
    api = start_local(trusted_proxies="127.0.0.1,10.0.0.0/24")
    api.app.add_url_rule("/caller", "caller", lambda: request.remote_addr)
    assert api.http.get("/caller", headers={"X-Forwarded-For": chain}).text == caller


@pytest.mark.parametrize(
    ("header", "value"),
    [
        *(("X-Forwarded-Prefix", each) for each in ("lab", "//lab.test", "/a/..", "/%2e%2e", '/"><b>', "/a;b", "/\\a")),
        ("X-Forwarded-Proto", "javascript"),
        ("X-Forwarded-Host", "lab.test/path"),
    ],
)
def test_a_malformed_header_is_refused_by_name(start_local, header, value):
    refusal = start_local(trusted_proxies="127.0.0.1").get("/healthz", 400, headers={header: value})
    assert refusal["errors"][0]["field"] == header


@pytest.mark.parametrize("trusted", ["127.0.0.1", None])
def test_a_server_with_no_token_refuses_what_any_proxy_passes_on(start_local, trusted):
    api = start_local(trusted_proxies=trusted)
    for header in {"Forwarded": "for=192.0.2.7", "Via": "1.1 lab", "X-Real-IP": "192.0.2.7", **FORWARDED}.items():
        assert "proxy" in api.post("/v1/jobs", toy.request(), 403, headers=[header])["detail"]
        assert web.create_app(api.service).test_client().get("/jobs", headers=[header]).status_code == 403
    assert api.get("/v1/jobs")["items"] == []


def test_a_page_gets_the_prefix_in_its_addresses_and_nowhere_else(start_local):
    app = web.create_app(start_local(trusted_proxies="127.0.0.1").service)
    page = (
        "<p>é\r\n href=\"/a\" &lt;a href='/a'&gt;</p><!-- <a href='/a'> --><textarea>src=\"/a\"</textarea>\n"
        '<input value="/a" title=\' href="/a"\'><a href="//lab.test/a"></a><a href="#a"></a><a href="?a=/a"></a>'
        '<a hidden href="{0}/jobs?a=1&amp;b=2" title="&quot;&gt;&lt;b&gt;">\n<img src="{0}/a.svg"/></a>'
    )
    app.add_url_rule("/page", "page", lambda: page.format(""))
    assert app.test_client().get("/page", headers=FORWARDED).text == page.format("/jobs")


@pytest.mark.parametrize(("wanted", "location"), [("/data", "/jobs/data"), ("/../other", "/jobs/")])
def test_signing_in_leads_to_a_page_under_the_prefix(start_local, wanted, location):
    api = start_local(trusted_proxies="127.0.0.1")
    form = {"token": api.team("lab").http.environ_base["HTTP_AUTHORIZATION"].removeprefix("Bearer ")}
    headers = FORWARDED | {"X-Requested-With": "altplan"}
    answer = web.create_app(api.service).test_client().post(f"/sign-in?next={wanted}", data=form, headers=headers)
    assert answer.json == {"location": location}
    assert {"Secure", "Path=/jobs"} <= set(answer.headers["Set-Cookie"].split("; "))


def test_the_setting_takes_only_addresses_and_networks(monkeypatch):
    monkeypatch.setenv("ALTPLAN_TRUSTED_PROXIES", "nginx")
    with pytest.raises(StartupError, match="ALTPLAN_TRUSTED_PROXIES: write IP addresses"):
        Settings.from_environment()
