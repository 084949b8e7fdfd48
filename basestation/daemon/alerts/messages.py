"""The words of an alert."""

import socket
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from basestation.daemon.alerts.causes import News
from basestation.daemon.time_zone import local_zone

MOST_TITLE_CHARACTERS = 150
MOST_LISTED = 40

# Apprise's words, which a webhook receives.
Tone = Literal["info", "success", "warning", "failure"]


@dataclass(frozen=True)
class Message:
    title: str
    body: str
    tone: Tone


def trial(actor: str) -> Message:
    return _signed(
        "Test of alerts", [f"{actor} asked for this test. Alerts will reach you this way."], "info"
    )


def message_of(news: Sequence[News], dropped: int = 0) -> Message:
    """Several make a digest, with what still stands first. `dropped` older ones found no room to wait."""
    if len(news) == 1 and not dropped:
        (only,) = news
        lines = [_headline(only), *([] if only.cleared_time else [only.cause.detail]), _period(only)]
        return _signed(_headline(only), lines, _tone(news))
    last_words = {each.cause.key: each for each in news}
    begun = [each for each in last_words.values() if not each.cleared_time]
    cleared = [each for each in news if each.cleared_time]
    lines = [f"{each.cause.headline} {each.cause.detail} {_period(each)}" for each in begun]
    lines += [f"{_headline(each)} {_period(each)}" for each in cleared]
    if unlisted := max(0, len(lines) - MOST_LISTED) + dropped:
        lines[MOST_LISTED:] = [f"And {unlisted:,} more. The console's Overview and Events have them."]
    counts = [f"{len(part):,} {word}" for part, word in ((begun, "new"), (cleared, "cleared")) if part]
    first = _headline((begun or cleared)[0])
    return _signed(f"Alerts: {', '.join(counts)}. {first}", lines, _tone(begun or cleared))


def _headline(news: News) -> str:
    return f"Cleared: {news.cause.headline}" if news.cleared_time else news.cause.headline


def _period(news: News) -> str:
    since = _local(news.cause.since_time)
    return (
        f"It lasted from {since} to {_local(news.cleared_time)}."
        if news.cleared_time
        else f"It began at {since}."
    )


def _local(time: float) -> str:
    return datetime.fromtimestamp(time, local_zone()).strftime("%Y-%m-%d %H:%M %Z")


def _tone(news: Sequence[News]) -> Tone:
    levels = {each.cause.level for each in news if not each.cleared_time}
    return "failure" if "error" in levels else "warning" if levels else "success"


def _signed(title: str, paragraphs: list[str], tone: Tone) -> Message:
    title = " ".join(title.split())
    if len(title) > MOST_TITLE_CHARACTERS:
        title = f"{title[: MOST_TITLE_CHARACTERS - 1]}…"
    return Message(title, "\n\n".join([*paragraphs, f"From basestation on {socket.gethostname()}."]), tone)
