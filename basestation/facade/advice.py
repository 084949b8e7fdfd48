"""What to change on site."""

from functools import partial
from typing import Literal

from pydantic import Field

from basestation.facade.common import Date, Section, View
from basestation.routing.advice.model import Advice, AdviceRequest
from basestation.station.planning.advice import make_advice_task


class AdviceRun(View):
    id: int | None = Field(description="Tells one run from the next")
    state: Literal["none", "running", "succeeded", "failed"]
    request: AdviceRequest | None
    started: Date | None
    finished: Date | None
    error: str | None
    advice: Advice | None


class Advising(Section):
    def start(self, request: AdviceRequest) -> AdviceRun:
        with self._daemon.station() as station:
            make_task = partial(make_advice_task, station.context, station.mesh, request)
            return AdviceRun.of(self._daemon.adviser.start(request, make_task))

    def latest(self) -> AdviceRun:
        return AdviceRun.of(self._daemon.adviser.latest)
