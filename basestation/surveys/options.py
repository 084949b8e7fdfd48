"""What a user can say about a survey. Each option is also the flag of the same name."""

from dataclasses import dataclass, fields
from typing import Any, Literal, Self, get_args

from pydantic import BaseModel, ConfigDict

from basestation.errors import InputError
from basestation.settings import Settings

Unit = Literal["ratio", "percent"]
Direction = Literal["one-way", "symmetric", "round-trip"]
DecimalMark = Literal["point", "comma"]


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
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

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


class SurveyOptions(SurveyChoices):
    """None leaves a choice to the reader."""

    rule: SurveyRule = SurveyRule()

    def __init__(self, **given: Any) -> None:
        for name, kind in (("unit", Unit), ("direction", Direction), ("decimal", DecimalMark)):
            if given.get(name) not in (None, *get_args(kind)):
                raise InputError(f"--{name}: {given[name]!r} is not {' or '.join(get_args(kind))}")
        super().__init__(**given)
        measures = [role for role in self.named_columns if role not in ("from", "to", "attempts")]
        if len(measures) > 1:
            raise InputError(f"--{measures[0]}-column and --{measures[1]}-column: give only one of them")

    @property
    def named_columns(self) -> dict[str, str]:
        """The columns that were named, by their role."""
        names = (name for name in SurveyChoices.model_fields if name.endswith("_column"))
        return {name.removesuffix("_column"): given for name in names if (given := getattr(self, name))}
