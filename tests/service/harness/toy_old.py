"""The toy studies, with a version."""

from tests.service.harness.toy import advance, execute, prepare, start, warm

__all__ = ["advance", "execute", "prepare", "start", "warm"]
VERSION = "old"
