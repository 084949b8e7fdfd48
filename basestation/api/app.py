"""Puts the routes together."""

from typing import Any

from fastapi import Depends, FastAPI
from fastapi.security import HTTPBearer

from basestation.api import problems
from basestation.api.guard import PREFIX, Guard
from basestation.api.routes import (
    access,
    console,
    control,
    deployments,
    events,
    links,
    monitoring,
    nodes,
    optimisations,
    readings,
    status,
    uploads,
)
from basestation.station.service import Service

RESOURCES = (status, nodes, links, optimisations, deployments, control, readings, events, uploads, access)


class _App(FastAPI):
    def openapi(self) -> dict[str, Any]:
        document = super().openapi()
        document["components"]["schemas"]["Problem"] = problems.Problem.model_json_schema()
        return document


def create_app(service: Service) -> FastAPI:
    app = _App(
        title="basestation",
        version=status.VERSION,
        summary="Routes for a sensor mesh. Reading needs any token; changes need an operator's.",
        # The stock pages load their scripts from the internet.
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service, app.state.open_streams = service, 0
    # The guard enforces access; this only puts it in the OpenAPI document.
    secured = [Depends(HTTPBearer(auto_error=False))]
    for resource in RESOURCES:
        app.include_router(
            resource.router, prefix=PREFIX, dependencies=secured, responses=problems.documented()
        )
    app.include_router(monitoring.router, dependencies=secured, responses=problems.documented())
    app.include_router(monitoring.public, responses={422: problems.documented()[422]})
    console.install(app)
    problems.install(app)
    app.add_middleware(Guard, service=service)
    return app
