"""Where alerts go. A destination's URL holds secrets, so it is taken but never given back."""

from typing import Annotated, Any, get_args

from pydantic import AfterValidator, Field, StringConstraints

from basestation.daemon.alerts.causes import Topic
from basestation.daemon.alerts.files import Destination, Outbox
from basestation.facade.common import ONE_LINE, Body, Date, Section, View

TOPICS: tuple[Topic, ...] = get_args(Topic)
FIELD_WORDS = {"name": "name", "url": "address", "about": "topics"}

Name = Annotated[str, StringConstraints(strip_whitespace=True, max_length=100, pattern=ONE_LINE)]
Url = Annotated[
    str,
    StringConstraints(strip_whitespace=True, max_length=2000, pattern=ONE_LINE),
    Field(description="An Apprise URL, or a webhook's own address"),
]
About = Annotated[
    list[Topic], Field(min_length=1), AfterValidator(lambda given: [each for each in TOPICS if each in given])
]


class AlertDestination(View):
    id: int
    name: str
    service: str = Field(description="Such as E-Mail or Slack")
    about: list[Topic]
    waiting: int = Field(description="Alerts that have still to be sent")
    last_sent: Date | None
    error: str | None = Field(description="Why the last attempt failed, if it did")


class NewAlertDestination(Body):
    name: Name
    url: Url
    about: About = Field(default=list(TOPICS))


class AlertDestinationChange(Body):
    """Fields left out, or null, stay as they are."""

    name: Name | None = None
    url: Url | None = None
    about: About | None = None


class AlertTest(View):
    sent: bool = Field(description="Whether the service took the message")
    error: str | None


class Alerts(Section):
    def all(self) -> list[AlertDestination]:
        return [_view(*each) for each in self._daemon.alerts.all()]

    def add(self, new: NewAlertDestination, actor: str) -> AlertDestination:
        added = self._daemon.alerts.add(new.name, new.url, tuple(new.about))
        self._note("added", f"Alerts now go to {added.name!r} ({added.service}).", actor)
        return _view(*self._daemon.alerts.get(added.id))

    def change(self, number: int, change: AlertDestinationChange, actor: str) -> AlertDestination:
        fields: dict[str, Any] = change.model_dump(exclude_none=True)
        if change.about:
            fields["about"] = tuple(change.about)
        changed = self._daemon.alerts.change(number, **fields)
        if words := " and ".join(FIELD_WORDS[field] for field in fields):
            self._note("changed", f"Changed the {words} of the destination {changed.name!r}.", actor)
        return _view(*self._daemon.alerts.get(number))

    def remove(self, number: int, actor: str) -> None:
        removed = self._daemon.alerts.remove(number)
        self._note("removed", f"Alerts no longer go to {removed.name!r}.", actor)

    def test(self, number: int, actor: str) -> AlertTest:
        error = self._daemon.alerts.test(number, actor)
        return AlertTest(sent=error is None, error=error)

    def _note(self, verb: str, message: str, actor: str) -> None:
        with self._daemon.command() as station:
            station.context.note(f"alert-destination-{verb}", message, actor=actor)


def _view(destination: Destination, outbox: Outbox) -> AlertDestination:
    progress = {"waiting": len(outbox.waiting), "last_sent": outbox.sent_time, "error": outbox.error}
    return AlertDestination.of(destination, **progress)
