from pathlib import Path

import pytest

from tests.support.c_example import Example
from tests.support.firmware import SANITISED, SOURCES, STRICT, Script, run


@pytest.fixture(scope="session")
def driver(need_tool, tmp_path_factory):
    """The C under ASan and UBSan, taking messages as long as the Python does."""
    program = tmp_path_factory.mktemp("driver") / "driver"
    sources = [*SOURCES.glob("*.c"), SOURCES / "example/aes.c", *(Path(__file__).parent / "c").glob("*.c")]
    flags = ["-Wno-unused-parameter", "-DBS_MESSAGE_BYTES=1024", f"-I{SOURCES}", f"-I{SOURCES}/example"]
    run(need_tool("gcc"), *STRICT, *SANITISED, *flags, "-o", program, *sources)
    return program


@pytest.fixture
def script(driver):
    return Script(driver)


@pytest.fixture(scope="session")
def example_program(need_tool, tmp_path_factory):
    """Built with its own Makefile, as the porting guide says, but under ASan and UBSan."""
    build = tmp_path_factory.mktemp("example")
    settings = f"BUILD={build}", f"CC={need_tool('gcc')}", f"CFLAGS=-Werror {' '.join(SANITISED)}"
    run(need_tool("make"), "-C", SOURCES / "example", *settings)
    return build / "example-gateway"


@pytest.fixture
def example(example_program, tmp_path):
    with Example(example_program, tmp_path) as running:
        yield running
