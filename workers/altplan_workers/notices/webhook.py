"""Notices as Standard Webhooks (https://www.standardwebhooks.com), signed with HMAC-SHA256."""

import base64
import hmac
import json
import re
import ssl
import time
from datetime import UTC, datetime
from functools import cache

import httpx

from altplan.errors import InputError
from altplan_db.deliveries import Failure
from altplan_db.recipients import SECRET_PREFIX
from altplan_db.tables import Delivery
from altplan_workers.notices import TIMEOUT_SECONDS, wording
from altplan_workers.settings import Settings, entries

_USUAL_PORTS = {"http": 80, "https": 443}
_certificates = cache(ssl.create_default_context)


def allowed_url(settings: Settings, text: str) -> httpx.URL:
    """Raises InputError unless the operator lists its host. What is checked is the very object that is sent to."""
    if not settings.webhook_hosts:
        raise InputError("url", "webhooks are off until the operator lists their hosts in ALTPLAN_WEBHOOK_HOSTS")
    try:
        url = httpx.URL(text if re.fullmatch(r"[!-\[\]-~]+", text) else "")
        host = url.raw_host.decode()
    except (httpx.InvalidURL, ValueError):
        url, host = httpx.URL(), ""
    if url.scheme not in _USUAL_PORTS or not host or url.userinfo or url.fragment:
        raise InputError("url", "write https://HOST/PATH in ASCII, with no spaces, user name or #fragment")
    host, usual = f"[{host}]" if ":" in host else host, _USUAL_PORTS[url.scheme]
    port = usual if url.port is None else url.port
    names = [host, f"{host}:{port}"] if port == usual else [f"{host}:{port}"]
    if not set(names) & set(entries(settings.webhook_hosts)):
        raise InputError("url", f"{names[0]} is not allowed; ask the operator to add it to ALTPLAN_WEBHOOK_HOSTS")
    return url


def signature(secret: str, message_id: str, timestamp: int, body: bytes) -> str:
    key = base64.b64decode(secret.removeprefix(SECRET_PREFIX))
    return "v1," + base64.b64encode(hmac.digest(key, f"{message_id}.{timestamp}.".encode() + body, "sha256")).decode()


def send(settings: Settings, delivery: Delivery, address: str, secret: str) -> Failure | None:
    """Only the status of the answer is read, so a team learns nothing else about the host."""
    url = allowed_url(settings, address)
    notice = {
        "type": delivery.events[0],
        "timestamp": datetime.fromtimestamp(delivery.created_at, UTC).isoformat(),
        "data": delivery.data | {"url": wording.link(settings, delivery)},
    }
    body, timestamp = json.dumps(notice).encode(), int(time.time())
    headers = {
        "Content-Type": "application/json",
        "User-Agent": "altplan",
        "webhook-id": delivery.id,
        "webhook-timestamp": str(timestamp),
        "webhook-signature": signature(secret, delivery.id, timestamp, body),
    }
    may_use_proxy = url.host not in ("localhost", "127.0.0.1", "::1")
    try:
        with (
            httpx.Client(verify=_certificates(), timeout=TIMEOUT_SECONDS, trust_env=may_use_proxy) as client,
            client.stream("POST", url, content=body, headers=headers, follow_redirects=False) as answer,
        ):
            status = answer.status_code
    except httpx.TimeoutException:
        return Failure(f"The receiver did not answer within {TIMEOUT_SECONDS:g} seconds.")
    except httpx.ConnectError as error:
        return Failure(f"Cannot connect to the receiver: {error}")
    except (httpx.HTTPError, httpx.InvalidURL):
        return Failure("The connection broke, or the answer was not valid HTTP.")
    if 200 <= status < 300:
        return None
    remark = " Redirects are not followed: give the final address." if 300 <= status < 400 else ""
    return Failure(f"The receiver answered {status}.{remark}", is_final=status == httpx.codes.GONE)
