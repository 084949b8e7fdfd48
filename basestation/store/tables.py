"""Makes a table of a dataclass, so that a record's fields are written down once."""

import dataclasses
import types
import typing
from collections.abc import Callable
from typing import Any, TypeVar

from sqlalchemy import JSON, Boolean, Column, Float, Integer, LargeBinary, MetaData, Table, Text

Record = TypeVar("Record")

metadata = MetaData()
TABLES: dict[type, Table] = {}

_COLUMN_TYPES: dict[type, Any] = {
    bool: Boolean,
    int: Integer,
    float: Float,
    str: Text,
    bytes: LargeBinary,
    dict: JSON(none_as_null=True),
    list: JSON(none_as_null=True),
}


def stored(name: str, *key: str, indexed: str | None = None) -> Callable[[type[Record]], type[Record]]:
    def register(kind: Any) -> Any:
        columns = [
            _column(field, field.name in key, field.name == indexed) for field in dataclasses.fields(kind)
        ]
        TABLES[kind] = Table(name, metadata, *columns)
        return kind

    return register


def row_of(record: Any) -> dict[str, Any]:
    return {name: getattr(record, name) for name in record.__slots__}


def _column(field: dataclasses.Field[Any], is_key: bool, is_indexed: bool) -> Column[Any]:
    kind: Any = field.type
    optional = isinstance(kind, types.UnionType)
    if optional:
        kind = typing.get_args(kind)[0]
    column_type = _COLUMN_TYPES[typing.get_origin(kind) or kind]
    return Column(
        field.name, column_type, primary_key=is_key, nullable=optional, index=is_indexed, autoincrement=False
    )
