"""Serves the console's files, which hold no data and so need no token."""

from pathlib import Path

from fastapi import FastAPI
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

FOLDER = Path(__file__).parents[2] / "console"


def install(app: FastAPI) -> None:
    app.mount("/console", StaticFiles(directory=FOLDER))

    @app.get("/", include_in_schema=False)
    async def console() -> FileResponse:
        return FileResponse(FOLDER / "index.html")

    @app.get("/docs", include_in_schema=False)
    async def reference() -> FileResponse:
        return FileResponse(FOLDER / "reference.html")
