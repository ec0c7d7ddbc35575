"""Redis wakes workers, and shows which are there. It holds nothing that cannot be lost.

A wake-up names no task: the worker asks the database whose turn it is. That is what lets a late small job pass
another team's backlog, and what makes a lost, repeated or stale message harmless.
"""

import logging
import os
import socket
import ssl
from contextlib import suppress

import redis
from celery import Celery
from kombu.exceptions import KombuError
from redis.backoff import NoBackoff
from redis.retry import Retry

QUEUE = "altplan"
WAKE_UP = "altplan.work"
_MAX_WAKE_UPS = 64
_PRESENCE_SECONDS = 10
_FAILURES = (redis.RedisError, KombuError, OSError)

log = logging.getLogger(__name__)


def process_name() -> str:
    return f"{socket.gethostname()}:{os.getpid()}"


def celery_app(url: str) -> Celery:
    """The app for this broker. It removes `CELERY_BROKER_URL` and its kin from the process's environment."""
    # They are some other project's, and would beat any setting made here.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        os.environ.pop(name, None)
    app = Celery("altplan", set_as_current=False, fixups=())  # the one fixup would load another project's Django
    app.conf.update(
        broker_url=url,
        broker_transport_options={
            "socket_connect_timeout": 2,
            "socket_timeout": 5,
            "socket_keepalive": True,
            "ack_emulation": False,  # a lost wake-up is sent again by the scheduler
        },
        # Left to itself, Celery would accept any certificate.
        broker_use_ssl={"ssl_cert_reqs": ssl.CERT_REQUIRED} if url.startswith("rediss:") else False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        accept_content=["json"],
        task_default_queue=QUEUE,
        task_ignore_result=True,
        task_publish_retry=False,
        worker_enable_remote_control=False,
        worker_enable_prefetch_count_reduction=False,
    )
    return app


class Broker:
    """No method raises when Redis is away: the scheduler sends the missed wake-ups once it is back."""

    def __init__(self, url: str) -> None:
        self._celery = celery_app(url)
        self._celery.conf.broker_transport_options["max_retries"] = 0
        address = url.replace("redis+socket://", "unix://", 1).replace("virtual_host=", "db=")
        self._redis = redis.Redis.from_url(
            address, socket_connect_timeout=1, socket_timeout=1, retry=Retry(NoBackoff(), 1), decode_responses=True
        )
        self._reachable = True

    def wake(self, tasks: int) -> None:
        """See that a wake-up waits for each of so many ready tasks. Call it after their commit."""
        try:
            # One already waiting will be read after that commit too, so it serves as well as a new one.
            for _ in range(min(tasks, _MAX_WAKE_UPS) - self._redis.llen(QUEUE)):
                self._celery.send_task(WAKE_UP, ignore_result=True)
        except _FAILURES as error:
            if self._reachable:
                log.warning("broker unreachable", extra={"cause": str(error)})
            self._reachable = False
        else:
            self._reachable = True

    def waiting(self) -> int:
        """How many wake-ups no worker has taken yet."""
        try:
            return self._redis.llen(QUEUE)
        except _FAILURES:
            return 0

    def announce(self, part: str) -> None:
        """Count this process as present for the next few seconds."""
        self._announce(part, process_name())

    def announce_worker(self, version: str | None) -> None:
        """Count this process as a worker whose studies are of this version."""
        if version is not None:
            self._announce("version", f"{process_name()} {version}")
        self.announce("worker")

    def worker_versions(self) -> set[str | None] | None:
        """The versions of the workers that are there, with None for any that state none. None if Redis is away."""
        workers, statements = self.present("worker"), self.present("version")
        if workers is None or statements is None:
            return None
        stated = dict(statement.split(" ", 1) for statement in statements)
        return {stated.get(worker) for worker in workers}

    def withdraw(self, part: str) -> None:
        with suppress(*_FAILURES):
            self._redis.zrem(f"altplan:{part}", process_name())

    def present(self, part: str) -> list[str] | None:
        """The names of the workers or schedulers that are there, or None if Redis is away."""
        try:
            return [str(name) for name in self._redis.zrangebyscore(f"altplan:{part}", self._redis.time()[0], "+inf")]
        except _FAILURES:
            return None

    def close(self) -> None:
        self._redis.close()
        self._celery.close()

    def _announce(self, part: str, name: str) -> None:
        with suppress(*_FAILURES):
            moment = self._redis.time()[0]
            self._redis.zadd(f"altplan:{part}", {name: moment + _PRESENCE_SECONDS})
            self._redis.zremrangebyscore(f"altplan:{part}", "-inf", moment)
