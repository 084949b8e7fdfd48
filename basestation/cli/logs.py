"""Logs on standard error: readable lines, or JSON."""

import json
import logging
import os
import sys
import threading
from datetime import datetime

from basestation.cli.printing import safe
from basestation.settings import Settings

# Their routine messages say nothing that the station's own do not.
TALKATIVE_LIBRARIES = (
    "alembic",
    "apscheduler",
    "asyncio",
    "httpcore",
    "httpx",
    "python_multipart",
    "tzlocal",
    "uvicorn",
)
SYSLOG_PRIORITIES = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4}
SYSLOG_ERROR = 3


class _Journal(logging.Formatter):
    """systemd adds the time itself, and takes the level from a prefix on each line."""

    def format(self, record: logging.LogRecord) -> str:
        prefix = f"<{SYSLOG_PRIORITIES.get(record.levelno, SYSLOG_ERROR)}>"
        return "\n".join(prefix + line for line in super().format(record).split("\n"))

    def formatMessage(self, record: logging.LogRecord) -> str:
        return safe(record.message)


class _Text(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        time = self.formatTime(record, "%Y-%m-%d %H:%M:%S")
        return f"{time} {record.levelname.lower():<7} {safe(record.message)}"


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created).astimezone().isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        line |= {name: getattr(record, name) for name in ("kind", "actor") if hasattr(record, name)}
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps(line)


def configure_logs(settings: Settings) -> None:
    handler = logging.StreamHandler()
    text = _Journal() if _goes_to_journal() else _Text()
    handler.setFormatter(_Json() if settings.log_format == "json" else text)
    logging.basicConfig(level=settings.log_level.upper(), handlers=[handler], force=True)
    for name in TALKATIVE_LIBRARIES:
        logging.getLogger(name).setLevel(max(logging.WARNING, logging.getLogger().level))
    logging.captureWarnings(True)
    threading.excepthook = _log_thread_failure


def _log_thread_failure(failure: threading.ExceptHookArgs) -> None:
    """Left alone, Python prints a library's traceback as bare lines, which break a JSON log."""
    name = failure.thread.name if failure.thread else "unknown"
    logging.getLogger("basestation").error("The thread %r has failed", name, exc_info=failure.exc_value)


def _goes_to_journal() -> bool:
    """The variable is inherited by programs whose output goes elsewhere, so it names the stream."""
    if not (stream := os.environ.get("JOURNAL_STREAM")):
        return False
    status = os.fstat(sys.stderr.fileno())
    return stream == f"{status.st_dev}:{status.st_ino}"
