"""The demo's steps. It drives the station through the HTTP API, as the other commands do."""

import threading
from pathlib import Path
from typing import Any

import typer

from basestation.cli.client.connection import Client
from basestation.cli.client.errors import INTERRUPTED_EXIT_CODE
from basestation.cli.client.waiting import (
    check_complete,
    deployment_steps,
    wait_for_discovery,
    wait_for_optimisation,
)
from basestation.cli.client.words import count, say
from basestation.cli.daemon import keep_watch
from basestation.cli.demo_station import demo_station
from basestation.cli.printing import note, print_front, safe, warn
from basestation.routing import Network
from basestation.settings import Settings
from basestation.station.state.context import node_id
from basestation.store.data_dir import TOKEN_FILE

IDS_A_LINE = 15
SUGGESTIONS = (
    ("status",),
    ("nodes",),
    ("deploy", "most-robust", "--wait"),
    ("events", "--follow"),
)


class _Stopped(Exception):
    pass


def run_tour(
    network: Network,
    given: Settings,
    seconds: float,
    speed: float,
    exit_when_done: bool,
    stop: threading.Event,
) -> None:
    with demo_station(network, given, speed, for_a_visit=not exit_when_done) as (running, simulator):
        say(network.description or f"A site of {count(len(network.sensors), 'sensor')}.")
        say(f"The station is the real one. Its mesh is simulated, at {speed:g} times real time.")
        simulator.add_done_callback(lambda _: stop.set())

        def pause(seconds: float) -> None:
            if stop.wait(seconds):
                raise _Stopped

        folder = running.daemon.settings.data_dir
        with Client(Settings(data_dir=folder), ("--data-dir", str(folder)), pause) as client:
            try:
                _discover(client, network)
                deployment = _deploy(client, _optimise(client, seconds))
                if exit_when_done:
                    check_complete(deployment)
                    return
                _invite(client, folder)
                keep_watch(running, stop)
            except _Stopped:
                print(flush=True)
                note("Stopped before the deployment was complete.")
        if simulator.done():
            simulator.result()
    if exit_when_done:
        raise typer.Exit(INTERRUPTED_EXIT_CODE)


def _discover(client: Client, network: Network) -> None:
    print("\n1. Discovering the mesh over the serial link", flush=True)
    wait_for_discovery(client)
    found = client.get("/network")
    print(f"   Found {count(len(found['nodes']) - 1, 'sensor')} and {count(len(found['links']), 'link')}.")
    heard, unheard = {node["id"] for node in found["nodes"]}, []
    for address, node in enumerate(network.nodes):
        if node_id(address) in heard:
            entry = {"name": safe(node.name or node.id)[:200], "x": node.x, "y": node.y}
            client.send("PATCH", f"/nodes/{node_id(address)}", entry)
        else:
            unheard.append(node.id)
    if unheard:
        warn(f"no path to the base, so not routed: {', '.join(unheard)}")


def _optimise(client: Client, seconds: float) -> int:
    print(f"\n2. Searching for {seconds:g} s for routes that save battery and lose little\n", flush=True)
    optimisation: int = client.send("POST", "/optimisations", {"seconds": seconds})["id"]
    wait_for_optimisation(client, optimisation)
    print_front(client.get(f"/optimisations/{optimisation}/front"))
    return optimisation


def _deploy(client: Client, optimisation: int) -> Any:
    started = client.send("POST", "/deployments", {"optimisation": optimisation, "point": "knee"})
    print(f"\n3. Deploying point {started['point']}, the best balance. Nodes confirm:", end="", flush=True)
    shown: set[str] = set()
    for deployment in deployment_steps(client, started["id"]):
        for node, progress in deployment["nodes"].items():
            if progress["state"] == "confirmed" and node not in shown:
                print(" " if len(shown) % IDS_A_LINE else "\n   ", node, sep="", end="", flush=True)
                shown.add(node)
    confirmed = f"{deployment['confirmed']} of {deployment['total']} nodes confirmed"
    print(f"\n   {confirmed}: {deployment['state']}.", flush=True)
    return deployment


def _invite(client: Client, folder: Path) -> None:
    url = client.location.url
    print(f"\nThe station keeps serving at {url} until Ctrl-C.")
    print(f"   API reference: {url}/docs")
    print(f"   Its token is in {folder / TOKEN_FILE}")
    print(f"\nOpen the console. This link signs in once:\n   {client.sign_in_link()['url']}")
    print("\nOr, in another terminal:")
    print("\n".join(f"   {client.command(*words)}" for words in SUGGESTIONS), flush=True)
