from pathlib import Path

from tests.support.firmware import DETOURS, SANITISED, SOURCES, STRICT, run


def test_a_sleeping_sensor_goes_on_reporting_through_noise_and_a_wrap_of_its_clocks(need_tool, tmp_path):
    flags = *STRICT, *SANITISED, "-Wno-unused-parameter", DETOURS, f"-I{SOURCES}"
    sources = Path(__file__).with_name("noise.c"), *SOURCES.glob("*.c")
    run(need_tool("gcc"), *flags, "-o", tmp_path / "noise", *sources)
    reports, frames = map(int, run(tmp_path / "noise").split())
    assert reports == 180 and frames > 10000
