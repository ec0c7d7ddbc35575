"""Logs as one JSON object a line, on standard error. Whatever text a field holds, it cannot forge a line."""

import json
import logging
from datetime import UTC, datetime

_STANDARD_FIELDS = {*vars(logging.makeLogRecord({})), "message", "asctime", "data"}


class JsonLines(logging.Formatter):
    """Writes the fields given as `extra` beside the event."""

    def __init__(self, part: str) -> None:
        super().__init__()
        self._part = part

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "part": self._part,
            "pid": record.process,
            "event": record.getMessage(),
            **{key: value for key, value in vars(record).items() if key not in _STANDARD_FIELDS and value is not None},
        }
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)


def configure(part: str, level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonLines(part))
    threshold = logging.getLevelNamesMapping()[level.upper()]
    # Libraries are heard only when something is wrong.
    logging.basicConfig(handlers=[handler], level=max(threshold, logging.WARNING), force=True)
    logging.captureWarnings(True)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    for package in ("altplan_services", "altplan_workers"):
        logging.getLogger(package).setLevel(threshold)
