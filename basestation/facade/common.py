"""What the facade's sections share."""

from datetime import UTC, datetime
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from basestation.daemon.threads import Daemon

# The largest whole number that JavaScript keeps exactly.
LARGEST_ID = 2**53 - 1
ONE_LINE = r"^[^\x00-\x1f\x7f]+$"


def date_of(time: float) -> datetime:
    return datetime.fromtimestamp(round(time, 3), UTC)


# A record's seconds since 1970 will do.
Date = Annotated[datetime, BeforeValidator(lambda time: date_of(time) if isinstance(time, float) else time)]


class Section:
    def __init__(self, daemon: Daemon) -> None:
        self._daemon = daemon


class View(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    @classmethod
    def of(cls, record: object, **derived: Any) -> Self:
        """Fields not given come from the record, where a date such as `created` is `created_time`."""
        stored = {
            name: own for name in cls.model_fields for own in (name, f"{name}_time") if hasattr(record, own)
        }
        return cls.model_validate({name: getattr(record, own) for name, own in stored.items()} | derived)


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, strict=True)


class Figures(View):
    """The forecast for some routes on today's estimates, with detours where nodes take them."""

    lifetime_years: float | None = Field(description="Until the first battery runs out; null if none does")
    fragility: float = Field(description="Messages a cycle at risk on the riskiest path")
    expected_loss: float = Field(description="Messages lost a cycle")
    delivery: float = Field(description="The part of all messages that arrives")
    worst_delivery: float = Field(default=1.0, description="That of the worst served sensor that has a path")
