from pathlib import Path

import pytest

from tests.support.c_example import CYCLE_MS, Example
from tests.support.c_operator import operating
from tests.support.firmware import DETOURS, SANITISED, SOURCES, STRICT, Script, run


def build_driver(gcc, folder, *settings):
    """The C under ASan and UBSan, taking messages as long as the Python does."""
    sources = [*SOURCES.glob("*.c"), SOURCES / "example/aes.c", *(Path(__file__).parent / "c").glob("*.c")]
    flags = ["-Wno-unused-parameter", "-DBS_MESSAGE_BYTES=1024", f"-I{SOURCES}", f"-I{SOURCES}/example"]
    run(gcc, *STRICT, *SANITISED, *flags, *settings, "-o", folder / "driver", *sources)
    return folder / "driver"


@pytest.fixture(scope="session")
def driver(need_tool, tmp_path_factory):
    return build_driver(need_tool("gcc"), tmp_path_factory.mktemp("driver"))


@pytest.fixture(scope="session")
def detour_driver(need_tool, tmp_path_factory):
    return build_driver(need_tool("gcc"), tmp_path_factory.mktemp("driver"), DETOURS)


@pytest.fixture
def script(driver):
    return Script(driver)


@pytest.fixture
def detour_script(detour_driver):
    return Script(detour_driver)


@pytest.fixture(scope="session")
def example_program(need_tool, tmp_path_factory):
    """Built with its own Makefile, as the porting guide says, but under ASan and UBSan."""
    build = tmp_path_factory.mktemp("example")
    settings = f"BUILD={build}", f"CC={need_tool('gcc')}", f"CFLAGS=-Werror {' '.join(SANITISED)}"
    run(need_tool("make"), "-C", SOURCES / "example", *settings)
    return build / "example-gateway"


@pytest.fixture
def example(example_program, tmp_path, request):
    """A test may give the milliseconds of a cycle as an indirect parameter."""
    with Example(example_program, tmp_path, getattr(request, "param", CYCLE_MS)) as running:
        yield running


@pytest.fixture
def operator(example):
    with operating(example) as connected:
        yield connected
