from pathlib import Path

import pytest

from basestation.errors import InputError
from basestation.settings import load_settings

CLEAN = 'data_dir = "/srv/café"\nbaud = 9600\nlog_level = "debug"\ndtr = false\nsurvey_tx_uc = 120.5\n'
FORMS = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "letter case": CLEAN.replace("baud", "BAUD").replace("debug", "Debug").encode(),
    "hyphens": CLEAN.replace("_", "-").encode(),
    "stray spaces": ("\n \n" + CLEAN.replace("\n", "  \n\n  ").replace('"debug"', '" debug "')).encode(),
    "numbers as text": CLEAN.replace("9600", '"9600"').encode(),
}


@pytest.fixture
def config(tmp_path):
    def write(content):
        path = tmp_path / "station.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.mark.parametrize("form", FORMS)
def test_each_saved_form_gives_the_same_settings(config, form):
    found = load_settings(config(FORMS[form]))
    assert (found.data_dir, found.baud, found.log_level) == (Path("/srv/café"), 9600, "debug")
    assert (found.dtr, found.survey_tx_uc) == (False, 120.5)


def test_a_flag_beats_a_variable_which_beats_the_file(config, monkeypatch):
    monkeypatch.setenv("BASESTATION_CONFIG", str(config("baud = 1\npaths = 1\nworkers = 3\n")))
    monkeypatch.setenv("BASESTATION_BAUD", "2")
    monkeypatch.setenv("BASESTATION_PATHS", "4")
    found = load_settings(baud="3", paths=None)
    assert (found.baud, found.paths, found.workers) == (3, 4, 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("buad = 1", "'buad' is not a setting; did you mean 'baud'"),
        ("baud = 1\nBAUD = 2", "baud is set twice"),
        ("baud = 0", "station.toml: baud: .*greater than 0"),
        ("survey_tx_uc = nan", "station.toml: survey_tx_uc"),
        ('\nlisten = "x', "not valid TOML"),
        ('listen = "8080"', "not HOST:PORT"),
        ('mqtt_topic = "site/#"', "mqtt_topic: must be text without the wildcards"),
        ("baud = " + "[" * 5000, "not valid TOML"),
    ],
    ids=range(8),
)
def test_a_wrong_file_names_the_setting_and_the_cause(config, text, message):
    with pytest.raises(InputError, match=message):
        load_settings(config(text))


def test_errors_name_the_variable_or_flag(monkeypatch, tmp_path):
    with pytest.raises(InputError, match=r"^--survey-attempts: "):
        load_settings(survey_attempts="many")
    with pytest.raises(InputError, match="cannot read the settings"):
        load_settings(tmp_path / "absent.toml")
    monkeypatch.setenv("BASESTATION_TOKN", "x")
    with pytest.raises(InputError, match="did you mean BASESTATION_TOKEN"):
        load_settings()


def test_secrets_are_not_repeated():
    with pytest.raises(InputError, match="32 hex digits") as error:
        load_settings(network_key="almost-a-secret")
    assert "almost" not in str(error.value)
    assert "sesame" not in repr(load_settings(token="sesame"))


def test_no_break_spaces_around_a_setting_are_spaces(tmp_path):
    (tmp_path / "pasted.toml").write_text("\u00a0baud\u00a0=\u00a09600\u00a0\n", encoding="utf-8")
    assert load_settings(tmp_path / "pasted.toml").baud == 9600


def test_a_huge_file_is_refused_without_being_read(tmp_path):
    with (tmp_path / "huge.toml").open("wb") as file:
        file.truncate(3 << 30)
    with pytest.raises(InputError, match="over the limit of 1 MB"):
        load_settings(tmp_path / "huge.toml")
