"""Firmware of the first release against today's station, and its example against today's kit."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from tests.release import today
from tests.release.r1.running import HERE, KEY, ROOT, TOKEN, Process, need, run, serve

C = HERE / "c"
TODAYS_KIT = ROOT / "firmware_protocol/c"
STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Werror"]
CYCLE_MS = "50"
SHARE_SCALE = 60000
SENSORS = {f"{node:04x}" for node in range(2, 8)}
LINKS = {(1, 2), (1, 3), (2, 3), (2, 4), (3, 5), (4, 5), (4, 6), (5, 7), (6, 7)}


def build(program, kit, *flags, main=C / "example/main.c"):
    example = [path for path in (C / "example").glob("*.c") if path.name != "main.c"]
    run("gcc", f"-I{kit}", f"-I{C}/example", "-o", program, main, *example, *kit.glob("*.c"), *flags)
    return program


def released_alone(folder):
    discover_and_roll_out(folder, build(folder / "example", C / "kit"))


def released_example_on_todays_kit(folder):
    discover_and_roll_out(folder, build(folder / "example", TODAYS_KIT, *STRICT))


def mixed(folder, todays):
    library = folder / "today.so"
    run("gcc", "-shared", "-fPIC", "-fvisibility=hidden", "-o", library, *today.firmware())
    discover_and_roll_out(folder, build(folder / "mixed", C / "kit", library, main=C / "mixed.c"), todays)


MESHES = {
    "released-alone": released_alone,
    "released-example-on-todays-kit": released_example_on_todays_kit,
    # Each kind of sensor has the other for a neighbour, and meets both gateways.
    "mixed-behind-the-released-gateway": partial(mixed, todays=(3, 4, 7)),
    "mixed-behind-todays-gateway": partial(mixed, todays=(1, 2, 5, 6)),
}


@pytest.fixture(scope="module")
def runs(request, tmp_path_factory):
    """The selected meshes run side by side, since each spends much of its time waiting."""
    need("gcc")
    names = [item.callspec.params["mesh"] for item in request.session.items if item.path == request.path]
    with ThreadPoolExecutor(len(names)) as pool:
        yield {name: pool.submit(MESHES[name], tmp_path_factory.mktemp("mesh")) for name in names}


@pytest.mark.parametrize("mesh", MESHES)
def test_discovery_and_a_rollout(runs, mesh):
    runs[mesh].result()


def discover_and_roll_out(folder, program, todays=()):
    command = [program, "gateway", CYCLE_MS, *map(str, todays)]
    with (
        Process(folder, "mesh", command, network_key=KEY) as mesh,
        serve(folder, token=TOKEN, network_key=KEY) as station,
    ):
        # A station that dies fails the next request, but a mesh that dies would only be waited for.
        station.watched = mesh
        station.discover()
        station.wait("/network", lambda network: links_of(network) == LINKS)
        job = station.optimise(paths=2, min_share=0.1, evaluations=10)
        nodes = station.deploy(optimisation=job, point="most-robust")["nodes"]
        assert nodes.keys() == SENSORS

        for node in SENSORS - {f"{node:04x}" for node in todays}:
            wanted = {
                tuple(route["path"][1:]): route["share"] * SHARE_SCALE for route in nodes[node]["routes"]
            }
            assert len(wanted) == 2
            assert stored_table(mesh, node) == pytest.approx(wanted, abs=2)

        newest = station.wait("/readings?limit=1", lambda page: page["items"])["items"][0]["id"]
        for node in SENSORS:
            page = station.wait(f"/readings?node={node}&after={newest}", lambda page: page["items"])
            assert page["items"][0]["values"].items() >= {("temperature_c", 21.5), ("humidity_percent", 48)}


def links_of(network):
    return {tuple(sorted(int(link[end], 16) for end in "ab")) for link in network["links"]}


def stored_table(mesh, node):
    """What a released node last wrote to its flash, as {hops: share}."""
    lines = [line for line in mesh.log.read_text().splitlines() if line.startswith(f"{node} stores ")]
    return {tuple(hops): int(share) for share, *hops in (path.split(">") for path in lines[-1].split()[2:])}
