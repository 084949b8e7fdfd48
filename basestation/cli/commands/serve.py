"""`basestation serve`: the station itself."""

import gc
import logging

import typer

from basestation.cli.daemon import keep_watch, stopped_by_signals
from basestation.cli.logs import configure_logs
from basestation.cli.options import with_settings
from basestation.settings import Settings

app = typer.Typer()

log = logging.getLogger("basestation")


@app.command(rich_help_panel="Run a station")
@with_settings("Station", "Gateway", "HTTP", "Optimiser", "Mesh", "Storage", "Alerts", "MQTT", "Surveys")
def serve(settings: Settings) -> None:
    """Run the station: talk to the gateway, keep the data, and serve the API and the console."""
    with stopped_by_signals() as stop:
        from basestation.api.server import serving
        from basestation.daemon.notices import of_settings
        from basestation.daemon.threads import Daemon
        from basestation.store.data_dir import TOKEN_FILE

        configure_logs(settings)
        # A full collection stops every thread, and would spend most of that time on the imported modules.
        gc.freeze()
        # Readings that await a write would otherwise be searched for cycles again and again.
        gc.set_threshold(10_000)
        with serving(Daemon(settings)) as running:
            log.info(
                "Serving on %s. The operator's token is in %s.", running.url, settings.data_dir / TOKEN_FILE
            )
            for notice in of_settings(running.daemon):
                log.warning("%s", notice.message)
            keep_watch(running, stop)
