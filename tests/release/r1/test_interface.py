"""The first release's commands, settings and Python names. test_data.py does its OpenAPI document."""

import json

import pytest

from tests.release import today
from tests.release.r1.comparing import describe_names, lost_from_commands, lost_from_names
from tests.release.r1.running import basestation, frozen


def test_every_command_flag_and_argument_is_offered():
    assert list(lost_from_commands(frozen("commands.json"), today.commands())) == []


def test_every_python_name_is_offered():
    released = frozen("names.json")
    assert list(lost_from_names(released, describe_names(released))) == []


def test_bad_input_to_the_library_is_still_a_value_error():
    from basestation.routing import Network, RoutingError

    assert issubclass(RoutingError, ValueError)
    with pytest.raises(RoutingError):
        Network.from_json("{}")


@pytest.fixture
def convert(tmp_path):
    (tmp_path / "survey.csv").write_text("from,to,sent,received\nbase,n1,100,96\nn1,base,100,96\n")
    return lambda *flags, **options: basestation(
        "convert", "survey.csv", "--base", "base", *flags, cwd=tmp_path, **options
    )


def charge_in(network):
    return next(node["charge_mah"] for node in json.loads(network)["nodes"] if node["id"] == "n1")


def test_every_setting_is_taken_as_a_key_and_as_a_variable(convert, tmp_path):
    settings = frozen("settings.json") | {"survey_charge_mah": 1001}
    (tmp_path / "all.toml").write_text("".join(f"{key} = {json.dumps(settings[key])}\n" for key in settings))
    assert charge_in(convert("--config", "all.toml")) == 1001
    assert charge_in(convert(**settings | {"config": "all.toml", "survey_charge_mah": 1002})) == 1002


def test_unknown_settings_are_refused_or_the_test_above_would_prove_nothing(convert, tmp_path):
    (tmp_path / "unknown.toml").write_text("no_such_setting = 1\n")
    convert("--config", "unknown.toml", code=2)
    convert(no_such_setting=1, code=2)
