"""Files that people have: a survey to read, or a node table to take as inventory."""

import threading
from dataclasses import asdict
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, Field, ValidationError
from starlette.datastructures import UploadFile

from basestation.api.common import Actor, Running
from basestation.api.problems import cause_of
from basestation.errors import BusyError, InputError
from basestation.facade.nodes import NodeChange
from basestation.routing import Network
from basestation.settings import Settings
from basestation.surveys import SurveyOptions, SurveyRule, read_node_table, read_survey
from basestation.surveys.addresses import addresses_in
from basestation.surveys.options import SurveyChoices, TableOptions
from basestation.surveys.report import Report

router = APIRouter(tags=["uploads"])

# Reading a large survey takes much memory, so one is read at a time.
_reading = threading.Lock()
_FILE = {"type": "string", "format": "binary"}


class Understood(BaseModel):
    notes: list[str] = Field(description="What was understood, and what was dropped and why")
    warnings: list[str]


class Survey(Understood):
    network: Network = Field(description="To plan on, pass it as `network` to POST /optimisations")
    never_relay: list[str] = Field(description="Sensors that cannot relay")


class InventoryResult(Understood):
    nodes: list[str]


def documented_body(*parts: str) -> dict[str, Any]:
    form = {"type": "object", "properties": dict.fromkeys(parts, _FILE), "required": [parts[0]]}
    content = {"application/octet-stream": {"schema": _FILE}, "multipart/form-data": {"schema": form}}
    return {"requestBody": {"required": True, "content": content}}


@router.post("/surveys", response_model_exclude_none=True, openapi_extra=documented_body("survey", "nodes"))
async def read_uploaded_survey(
    request: Request, station: Running, options: Annotated[SurveyChoices, Query()]
) -> Survey:
    """What `basestation convert` reads, as the body or as a form of `survey` and `nodes`. Stores nothing."""
    files = await uploaded_files(request, "survey")
    if not _reading.acquire(blocking=False):
        raise BusyError("another survey is being read")
    try:
        return await run_in_threadpool(_read_survey, files, options, station.settings)
    finally:
        _reading.release()


@router.post("/inventory", openapi_extra=documented_body("nodes"))
async def load_inventory(
    request: Request, station: Running, actor: Actor, options: Annotated[TableOptions, Query()]
) -> InventoryResult:
    """A node table, whose ids are the nodes' own. Empty cells change nothing, and a bad row undoes it all."""
    data = (await uploaded_files(request, "nodes"))["nodes"]
    return await run_in_threadpool(_load_inventory, station, actor, data, options)


async def uploaded_files(request: Request, needed: str) -> dict[str, bytes]:
    if not request.headers.get("content-type", "").startswith("multipart/form-data"):
        return {needed: await request.body()}
    async with request.form(max_files=2, max_fields=2) as form:
        files = {name: await part.read() for name, part in form.items() if isinstance(part, UploadFile)}
    if needed not in files:
        raise InputError(f"{needed}: the form has no such file")
    return files


def _read_survey(files: dict[str, bytes], options: SurveyChoices, settings: Settings) -> Survey:
    nodes = None
    if "nodes" in files:
        nodes = read_node_table(files["nodes"], "nodes", options.encoding, decimal=options.decimal)
    rule = SurveyRule.from_settings(settings)
    survey = read_survey(files["survey"], "survey", SurveyOptions(**dict(options), rule=rule), nodes)
    notes, warnings = (nodes.notes, nodes.warnings) if nodes else ([], [])
    return Survey(
        network=survey.network,
        never_relay=list(survey.never_relay),
        notes=notes + survey.notes,
        warnings=warnings + survey.warnings,
    )


def _load_inventory(station: Running, actor: str, data: bytes, options: TableOptions) -> InventoryResult:
    table = read_node_table(data, "nodes", **dict(options))
    report = Report(list(table.notes), list(table.warnings))
    ids = addresses_in(table, {node.id for node in station.nodes.all()}, "nodes", report)
    changes = {}
    for node_id, row in zip(ids, table.rows, strict=True):
        given = asdict(row) | {"battery_mah": row.charge_mah}
        fields = {name: given[name] for name in NodeChange.model_fields if given.get(name) is not None}
        try:
            changes[node_id] = NodeChange.model_validate(fields)
        except ValidationError as error:
            first = error.errors()[0]
            raise InputError(f"nodes: node {row.id!r}: {first['loc'][0]}: {cause_of(first)}") from None
    notes, warnings = report.notes, report.warnings
    if any(row.charge_mah for row in table.rows):
        notes.append("A charge is taken as the size of the full battery; the node reports what it has used.")
    if any(row.quiescent_uc is not None or row.messages is not None for row in table.rows):
        warnings.append("Drains and message rates were ignored: the nodes report their own.")
    warnings += station.nodes.change_many(changes, actor)
    return InventoryResult(nodes=sorted(changes), notes=notes, warnings=warnings)
