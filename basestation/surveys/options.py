"""What a user can say about a survey. Each option is also the flag of the same name."""

from dataclasses import dataclass, fields
from math import inf
from typing import Any, Literal, Self, get_args

from pydantic import BaseModel, ConfigDict

from basestation.errors import InputError
from basestation.settings import Settings

Unit = Literal["ratio", "percent"]
Direction = Literal["one-way", "symmetric", "round-trip"]
DecimalMark = Literal["point", "comma"]
Signal = Literal["rssi", "lqi"]
MissingRows = Literal["lost", "unknown"]
_CHOICES = {
    "unit": Unit,
    "direction": Direction,
    "decimal": DecimalMark,
    "signal": Signal,
    "missing_rows": MissingRows,
}


def _default(name: str) -> float:
    return float(Settings.model_fields[f"survey_{name}"].default)


@dataclass(frozen=True)
class SurveyRule:
    """What is assumed of radios and batteries, as a survey measures only delivery."""

    attempts: int = int(_default("attempts"))
    tx_uc: float = _default("tx_uc")
    rx_uc: float = _default("rx_uc")
    least_failure: float = _default("least_failure")
    most_failure: float = _default("most_failure")
    charge_mah: float = _default("charge_mah")
    quiescent_uc: float = _default("quiescent_uc")
    cycle_seconds: float = _default("cycle_seconds")

    @classmethod
    def from_settings(cls, settings: Settings) -> Self:
        return cls(**{part.name: getattr(settings, f"survey_{part.name}") for part in fields(cls)})


class TableOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None


class SurveyChoices(TableOptions):
    """As the flags of `basestation convert`. A column is given by its heading, or by its number from 1."""

    base: str | None = None
    from_column: str | None = None
    to_column: str | None = None
    delivery_column: str | None = None
    loss_column: str | None = None
    etx_column: str | None = None
    attempts_column: str | None = None
    failures_column: str | None = None
    received_column: str | None = None
    unit: Unit | None = None
    direction: Direction | None = None
    exact_ids: bool = False
    signal: Signal | None = None
    signal_column: str | None = None
    signal_curve: str | None = None
    etx_scale: float | None = None
    missing_rows: MissingRows | None = None


class SurveyOptions(SurveyChoices):
    """None leaves a choice to the reader."""

    rule: SurveyRule = SurveyRule()

    def __init__(self, **given: Any) -> None:
        for name, kind in _CHOICES.items():
            if given.get(name) not in (None, *get_args(kind)):
                raise InputError(
                    f"--{name.replace('_', '-')}: {given[name]!r} is not {' or '.join(get_args(kind))}"
                )
        super().__init__(**given)
        measures = [role for role in self.named_columns if role not in ("from", "to", "attempts")]
        if len(measures) > 1:
            flags = [f"--{role}" if role == "signal" else f"--{role}-column" for role in measures]
            raise InputError(f"{flags[0]} and {flags[1]}: give only one of them")
        if self.signal_column and not self.signal:
            raise InputError("--signal-column: say what it holds with --signal rssi or --signal lqi")
        if self.etx_scale is not None and not 0 < self.etx_scale < inf:
            raise InputError(f"--etx-scale: {self.etx_scale:g} is not a number above 0")
        if self.signal_curve is not None and self.signal_levels is None:
            raise InputError(
                f"--signal-curve: {self.signal_curve!r} is not LOW,HIGH: the level at which 10% of packets "
                "arrive, and the higher one at which 90% do"
            )

    @property
    def signal_levels(self) -> tuple[float, float] | None:
        try:
            low, high = map(float, (self.signal_curve or "").split(","))
        except ValueError:
            return None
        return (low, high) if -1e9 < low < high < 1e9 else None

    @property
    def named_columns(self) -> dict[str, str]:
        """The columns that were named, by their role. `--signal` alone names a column by what it holds."""
        names = (name for name in SurveyChoices.model_fields if name.endswith("_column"))
        named = {name.removesuffix("_column"): given for name in names if (given := getattr(self, name))}
        return named | ({"signal": self.signal_column or self.signal} if self.signal else {})
