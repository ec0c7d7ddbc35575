"""The service's settings. Each field is read from `ALTPLAN_` and its name in capitals."""

import os
import re
from importlib import import_module
from ipaddress import ip_network
from types import ModuleType
from typing import Any, Literal
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator
from sqlalchemy import exc, make_url

MAIL_PORTS = {"smtp": 25, "smtp+starttls": 587, "smtps": 465}
_DOMAIN = r"[a-z0-9_-]+(\.[a-z0-9_-]+)*"
MAIL_ADDRESS = re.compile(rf"[\w+'-]+(\.[\w+'-]+)*@{_DOMAIN}", re.ASCII | re.IGNORECASE)


class StartupError(Exception):
    """A part of the service cannot start. The message says what to do."""


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, extra="forbid")

    database_url: str | None = Field(None, repr=False)
    broker_url: str | None = Field(None, repr=False)
    lease_seconds: float = Field(15, ge=2)
    drain_seconds: float = Field(20, ge=0)
    job_time_limit: float = Field(86_400, gt=0)
    max_queued_jobs: int = Field(2_000, ge=1)
    max_body_bytes: int = Field(1_048_576, ge=1024)
    max_long_polls: int = Field(32, ge=0, le=512)
    swarm_retention_days: float = Field(30, ge=0)
    job_retention_days: float | None = Field(None, gt=0)
    data_retention_days: float | None = Field(None, gt=0)
    audit_retention_days: float | None = Field(None, gt=0)
    webhook_hosts: str | None = None
    mail_url: str | None = Field(None, repr=False)
    mail_from: str | None = Field(None, validate_default=True)
    mail_domains: str | None = None
    public_url: str | None = None
    trusted_proxies: str | None = None
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    studies: str = "altplan.studies"

    @field_validator("database_url")
    @classmethod
    def _known_database(cls, value: str | None) -> str | None:
        if value is None:
            return None
        try:
            url = make_url(value)
            backend = url.get_backend_name()
            if backend in ("postgres", "postgresql") or (
                backend == "sqlite" and url.database not in (None, "", ":memory:")
            ):
                return value
        except (exc.ArgumentError, ValueError):
            pass
        raise ValueError("write postgresql://USER@HOST/DATABASE or sqlite:///PATH")

    @field_validator("broker_url")
    @classmethod
    def _known_broker(cls, value: str | None) -> str | None:
        if value is None or value.startswith(("redis://", "rediss://", "redis+socket://")):
            return value
        raise ValueError("write redis://HOST:PORT/0, rediss://HOST:PORT/0 or redis+socket:///PATH")

    @field_validator("webhook_hosts")
    @classmethod
    def _bare_hosts(cls, value: str | None) -> str | None:
        if all(re.fullmatch(rf"({_DOMAIN}|\[[0-9a-f:]+\])(:[1-9][0-9]{{0,4}})?", each) for each in entries(value)):
            return value
        raise ValueError("write HOST or HOST:PORT, with commas between them, and no scheme, path or wildcard")

    @field_validator("mail_url")
    @classmethod
    def _known_mail_server(cls, value: str | None) -> str | None:
        if value is None:
            return None
        try:
            url = urlsplit(value)
            is_known = url.scheme in MAIL_PORTS and url.hostname and url.port != 0 and not url.query
        except ValueError:
            is_known = False
        if not is_known:
            raise ValueError("write smtp://HOST:PORT, or smtp+starttls:// or smtps:// and USER:PASSWORD@HOST:PORT")
        if url.scheme == "smtp" and url.username:
            raise ValueError("smtp:// would send the password in the clear; write smtp+starttls:// or smtps://")
        return value

    @field_validator("mail_from")
    @classmethod
    def _bare_sender(cls, value: str | None, info: ValidationInfo) -> str | None:
        if (value or info.data.get("mail_url")) and not MAIL_ADDRESS.fullmatch(value or ""):
            raise ValueError("give the address that notices come from, such as altplan@example.com")
        return value

    @field_validator("mail_domains")
    @classmethod
    def _bare_domains(cls, value: str | None) -> str | None:
        if value is None or (entries(value) and all(re.fullmatch(_DOMAIN, each) for each in entries(value))):
            return value
        raise ValueError("write domains such as example.com, with commas between them")

    @field_validator("public_url")
    @classmethod
    def _web_address(cls, value: str | None) -> str | None:
        if value is None or re.fullmatch(r"https?://[^\s?#]+", value):
            return value
        raise ValueError("write the address of the web page in full, such as https://altplan.example.com")

    @field_validator("trusted_proxies")
    @classmethod
    def _networks(cls, value: str | None) -> str | None:
        try:
            for each in entries(value):
                ip_network(each)
        except ValueError:
            raise ValueError("write IP addresses or networks such as 10.0.0.0/24, with commas between them") from None
        return value

    @field_validator("log_level", mode="before")
    @classmethod
    def _any_case(cls, value: Any) -> Any:
        return str(value).lower()

    @classmethod
    def from_environment(cls) -> "Settings":
        given = {name: value for name in cls.model_fields if (value := os.environ.get(_variable(name)))}
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            # The values stay out of the message: a URL may hold a password.
            lines = [f"{_variable(str(e['loc'][0]))}: {e['msg'].removeprefix('Value error, ')}" for e in error.errors()]
            raise StartupError("\n".join(lines)) from None

    def as_environment(self) -> dict[str, str]:
        return {_variable(name): str(value) for name, value in self if value is not None}

    def load_studies(self) -> ModuleType:
        """The module that checks and computes jobs. It takes a second or two to load, so only on demand."""
        return import_module(self.studies)

    def required(self, name: Literal["database_url", "broker_url"]) -> str:
        if value := getattr(self, name):
            return value
        raise StartupError(f"Set {_variable(name)}, or use `altplan serve`, which needs no settings.")


def entries(setting: str | None) -> list[str]:
    """Of a list of hosts or domains."""
    return (setting or "").lower().replace(",", " ").split()


def _variable(name: str) -> str:
    return f"ALTPLAN_{name.upper()}"
