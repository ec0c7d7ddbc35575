"""The service's settings. Each field is read from `ALTPLAN_` and its name in capitals."""

import os
from importlib import import_module
from types import ModuleType
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator
from sqlalchemy import exc, make_url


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


def _variable(name: str) -> str:
    return f"ALTPLAN_{name.upper()}"
