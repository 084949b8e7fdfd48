"""Serves the console's files, which hold no data and so need no token."""

import mimetypes
from pathlib import Path

from fastapi import FastAPI
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

FOLDER = Path(__file__).parents[2] / "console"


def install(app: FastAPI) -> None:
    # A browser refuses a module of any other type, and some systems' tables call it plain text.
    mimetypes.add_type("text/javascript", ".js")
    app.mount("/console", StaticFiles(directory=FOLDER))

    @app.get("/", include_in_schema=False)
    async def console() -> FileResponse:
        return FileResponse(FOLDER / "index.html")

    @app.get("/docs", include_in_schema=False)
    async def reference() -> FileResponse:
        return FileResponse(FOLDER / "reference.html")

    @app.get("/favicon.ico", include_in_schema=False)
    async def icon() -> FileResponse:
        return FileResponse(FOLDER / "icon.svg")
