"""Puts the routes together."""

from typing import Any

from fastapi import Depends, FastAPI
from fastapi.security import HTTPBearer

from basestation.api import problems
from basestation.api.guard import PREFIX, Guard
from basestation.api.routes import (
    access,
    advice,
    alerts,
    archive,
    backups,
    batteries,
    channels,
    console,
    control,
    deployments,
    floors,
    history,
    mesh,
    monitoring,
    optimisations,
    uploads,
)
from basestation.facade import Facade
from basestation.facade.status import VERSION

ROUTERS = (
    *(monitoring.overview, mesh.nodes, mesh.links, optimisations.router, deployments.router, control.router),
    *(archive.readings, history.router, channels.router, archive.events, uploads.router, access.router),
    *(floors.router, backups.router, alerts.router, batteries.router, advice.router),
)


class _App(FastAPI):
    def openapi(self) -> dict[str, Any]:
        document = super().openapi()
        document["components"]["schemas"]["Problem"] = problems.Problem.model_json_schema()
        return document


def create_app(facade: Facade) -> FastAPI:
    app = _App(
        title="basestation",
        version=VERSION,
        summary="Routes for a sensor mesh. Reading needs any token; changes need an operator's.",
        # The stock pages load their scripts from the internet.
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.facade, app.state.open_streams = facade, 0
    # The guard enforces access; this only puts it in the OpenAPI document.
    secured = [Depends(HTTPBearer(auto_error=False))]
    for router in ROUTERS:
        app.include_router(router, prefix=PREFIX, dependencies=secured, responses=problems.documented())
    app.include_router(monitoring.router, dependencies=secured, responses=problems.documented())
    app.include_router(monitoring.public, responses={422: problems.documented()[422]})
    console.install(app)
    problems.install(app)
    app.add_middleware(Guard, facade=facade)
    return app
