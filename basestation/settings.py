"""Every setting, and its sources: a flag, then a BASESTATION_* variable, then a TOML file."""

import difflib
import os
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal

from platformdirs import user_data_path
from pydantic import BaseModel, ConfigDict, Field, SecretStr, ValidationError, field_validator

from basestation.errors import InputError
from basestation.text import read_text_file

PREFIX = "BASESTATION_"
VARIABLES_THAT_ARE_NOT_SETTINGS = {"config", "field_data"}


def _setting(default: Any, group: str, description: str, **limits: Any) -> Any:
    return Field(default=default, title=group, description=description, **limits)


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    data_dir: Path = _setting(
        user_data_path("basestation"), "Station", "The folder for the database and secrets."
    )
    log_level: Literal["debug", "info", "warning", "error"] = _setting(
        "info", "Station", "The least serious level to log: debug, info, warning or error."
    )
    log_format: Literal["text", "json"] = _setting(
        "text", "Station", "text for readable logs, or json for JSON lines."
    )

    serial: str | None = _setting(
        None, "Gateway", "The gateway's port: a device path, socket://HOST:PORT or rfc2217://HOST:PORT."
    )
    baud: int = _setting(115200, "Gateway", "Speed of the serial port.", gt=0)
    dtr: bool = _setting(True, "Gateway", "Level of DTR while the port is open.")
    rts: bool = _setting(True, "Gateway", "Level of RTS while the port is open.")
    capture: Path | None = _setting(None, "Gateway", "Record the serial traffic in this file.")
    network_id: int | None = _setting(
        None, "Gateway", "The network to serve. Default: that of the first gateway met.", ge=0, lt=2**32
    )
    network_key: SecretStr | None = _setting(
        None, "Gateway", "The key that the station shares with the nodes, as 32 hex digits."
    )
    previous_network_key: SecretStr | None = _setting(
        None, "Gateway", "The key that some nodes still hold during a change of key."
    )

    listen: str = _setting("127.0.0.1:8080", "HTTP", "HOST:PORT to serve on. Port 0 takes a free one.")
    url: str | None = _setting(None, "Client", "The station to command. Default: the local one.")
    token: SecretStr | None = _setting(None, "HTTP", "The operator's token. Default: made at first start.")
    tls_certificate: Path | None = _setting(None, "HTTP", "PEM certificate; with its key, turns on HTTPS.")
    tls_key: Path | None = _setting(None, "HTTP", "PEM private key of the certificate.")
    max_upload_mb: float = _setting(50, "HTTP", "Largest survey or node table that may be uploaded.", gt=0)
    max_streams: int = _setting(32, "HTTP", "Most event and reading streams open at once.", ge=1)

    paths: int = _setting(
        2, "Optimiser", "The most paths for each node, unless a request says otherwise.", ge=1, le=4
    )
    job_seconds: float = _setting(
        10, "Optimiser", "How long to search for routes, unless a request says otherwise.", gt=0
    )
    max_job_seconds: float = _setting(3600, "Optimiser", "Longest search that may be asked for.", gt=0)
    max_queued_jobs: int = _setting(8, "Optimiser", "Most optimisations that may wait.", ge=1)
    workers: int = _setting(1, "Optimiser", "Cores for one optimisation.", ge=1, le=64)

    discovery_probes: int = _setting(
        400,
        "Mesh",
        "How many test messages discovery sends on a link that routes are likely to use.",
        ge=1,
        le=65535,
    )
    prior_failure: float = _setting(
        0.01, "Mesh", "The failure rate assumed for a link until it is measured.", ge=1e-4, le=0.5
    )
    half_life_cycles: float = _setting(
        10080, "Mesh", "After this many cycles, a link's measurements count half as much.", gt=0
    )
    probe_interval_cycles: int = _setting(
        720, "Mesh", "Cycles between tests of a link that no route uses; 0 for never.", ge=0
    )
    max_link_failure: float = _setting(
        0.3,
        "Mesh",
        "Routes avoid links that lose more than this, unless a sensor has no better way.",
        gt=0,
        le=1,
    )
    silence_reports: int = _setting(
        15, "Mesh", "A node counts as silent once it has missed this many reports.", ge=2
    )
    cooldown_cycles: int = _setting(
        720, "Mesh", "The fewest cycles between searches that slow changes in the mesh set off.", ge=1
    )
    table_cost: float = _setting(
        0.001,
        "Mesh",
        "The fraction of a battery that a new routing table costs, if the node does not say.",
        ge=0,
        le=1,
    )
    data_worth: float = _setting(
        20,
        "Mesh",
        "The percentage of battery life worth giving up for 1% more readings, in deciding on new routes.",
        ge=0,
    )
    rollout_window: int = _setting(
        8, "Mesh", "How many nodes are sent routing tables at the same time.", ge=1
    )
    node_deadline_cycles: int = _setting(30, "Mesh", "How many cycles a deployment waits for one node.", ge=1)
    node_deadline_seconds: float = _setting(
        15, "Mesh", "The shortest time that a deployment waits for one node.", gt=0
    )

    flush_seconds: float = _setting(
        30, "Storage", "The longest time that readings wait before they are stored.", gt=0
    )
    readings_days: float = _setting(90, "Storage", "How long readings are kept.", gt=0)
    hourly_days: float = _setting(1830, "Storage", "How long their hourly summaries are kept.", gt=0)
    history_days: float = _setting(365, "Storage", "How long events and link history are kept.", gt=0)
    backup_dir: Path | None = _setting(
        None, "Storage", "An existing folder for the station's own backups. Default: DATA_DIR/backups."
    )

    band_minutes: float = _setting(
        15, "Alerts", "How long a reading must be outside its target band to count as a problem.", gt=0
    )
    alert_delay_seconds: float = _setting(
        60, "Alerts", "How long a problem must last, or be gone, before an alert is sent.", ge=0
    )

    mqtt_url: SecretStr | None = _setting(
        None, "MQTT", "The broker to send readings to, as mqtt://HOST or mqtts://USER:PASSWORD@HOST:PORT."
    )
    mqtt_topic: str = _setting("basestation", "MQTT", "Readings go to TOPIC/NODE/readings.")
    mqtt_discovery_prefix: str | None = _setting(
        None, "MQTT", "Set to homeassistant, and Home Assistant finds the sensors by itself."
    )
    mqtt_ca_file: Path | None = _setting(
        None, "MQTT", "PEM certificates to trust for mqtts, in place of the system's."
    )

    survey_attempts: int = _setting(
        4, "Surveys", "How many times a radio tries to send a message.", ge=1, le=100
    )
    survey_tx_uc: float = _setting(
        150, "Surveys", "What one attempt costs the sender, in microcoulombs.", ge=0
    )
    survey_rx_uc: float = _setting(
        170, "Surveys", "What one attempt costs the receiver, in microcoulombs.", ge=0
    )
    survey_least_failure: float = _setting(
        0.005, "Surveys", "Every link is assumed to lose at least this fraction.", ge=0, le=1
    )
    survey_most_failure: float = _setting(
        0.2, "Surveys", "Links that lose more are left out, unless a sensor needs them.", ge=0, le=1
    )
    survey_charge_mah: float = _setting(
        2200, "Surveys", "The battery's capacity, for a node whose own is not given.", gt=0
    )
    survey_quiescent_uc: float = _setting(
        600, "Surveys", "What a node uses in each cycle apart from its radio, in microcoulombs.", ge=0
    )
    survey_cycle_seconds: float = _setting(60, "Surveys", "The length of a reporting cycle.", gt=0)

    @property
    def host(self) -> str:
        return self.listen.rpartition(":")[0].strip("[]")

    @property
    def port(self) -> int:
        return int(self.listen.rpartition(":")[2])

    @field_validator("listen")
    @classmethod
    def _check_listen(cls, listen: str) -> str:
        match = re.fullmatch(r"\S+:([0-9]{1,5})", listen)
        if not match or int(match[1]) > 65535:
            raise ValueError(f"{listen!r} is not HOST:PORT, such as 127.0.0.1:8080")
        return listen

    @field_validator("network_key", "previous_network_key")
    @classmethod
    def _check_key(cls, key: SecretStr | None) -> SecretStr | None:
        if key is not None and not re.fullmatch(r"[0-9a-fA-F]{32}", key.get_secret_value()):
            raise ValueError("must be 32 hex digits")
        return key

    @field_validator("token")
    @classmethod
    def _check_token(cls, token: SecretStr | None) -> SecretStr | None:
        if token is not None and not re.fullmatch(r"[!-~]+", token.get_secret_value()):
            raise ValueError("must be ASCII with no spaces, and not empty")
        return token

    @field_validator("mqtt_topic", "mqtt_discovery_prefix")
    @classmethod
    def _check_topic(cls, topic: str | None) -> str | None:
        if topic is not None and not re.fullmatch(r"[^#+\x00\ud800-\udfff]+", topic):
            raise ValueError("must be text without the wildcards # and +, and not empty")
        return topic

    @field_validator("log_level", "log_format", mode="before")
    @classmethod
    def _any_case(cls, value: object) -> object:
        return value.lower() if isinstance(value, str) else value


def load_settings(config: Path | None = None, **flags: object) -> Settings:
    """A flag that is None was not given. `config` defaults to the file named by BASESTATION_CONFIG."""
    if config is None and (named := os.environ.get(f"{PREFIX}CONFIG")):
        config = Path(named)
    # Each value keeps its origin, so that an error can point there.
    given = _from_file(config) if config else {}
    given |= _from_environment()
    given |= {
        name: (f"--{name.replace('_', '-')}", value) for name, value in flags.items() if value is not None
    }
    try:
        return Settings.model_validate({name: value for name, (_, value) in given.items()})
    except ValidationError as error:
        problem = error.errors()[0]
        cause = problem["msg"].removeprefix("Value error, ")
        origin = given[str(problem["loc"][0])][0]
        raise InputError(f"{origin}: {cause}") from None


def _from_environment() -> dict[str, tuple[str, object]]:
    given: dict[str, tuple[str, object]] = {}
    for variable, value in os.environ.items():
        name = variable.removeprefix(PREFIX).lower()
        if not variable.startswith(PREFIX) or name in VARIABLES_THAT_ARE_NOT_SETTINGS:
            continue
        if name not in Settings.model_fields:
            hint = _nearest(name, Settings.model_fields)
            raise InputError(
                f"{variable} is not a setting" + (f"; did you mean {PREFIX}{hint.upper()}?" if hint else "")
            )
        if value.strip():
            given[name] = variable, value.strip()
    return given


def _from_file(path: Path) -> dict[str, tuple[str, object]]:
    try:
        text = read_text_file(path, most_megabytes=1)
        table = tomllib.loads("\n".join(map(_with_plain_spaces, re.split(r"\r\n|\r|\n", text))))
    except OSError as error:
        raise InputError(f"{path}: cannot read the settings: {error.strerror}") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    given: dict[str, tuple[str, object]] = {}
    for key, value in table.items():
        name = key.strip().lower().replace("-", "_")
        if name not in Settings.model_fields:
            hint = _nearest(name, Settings.model_fields)
            raise InputError(
                f"{path}: {key!r} is not a setting" + (f"; did you mean {hint!r}?" if hint else "")
            )
        if name in given:
            raise InputError(f"{path}: {name} is set twice")
        given[name] = f"{path}: {key}", value.strip() if isinstance(value, str) else value
    return given


def _with_plain_spaces(line: str) -> str:
    """Text pasted from a web page brings no-break spaces, which TOML allows only inside a value."""
    key, equals, value = line.partition("=")
    return f"{key.strip()}{equals}{value.strip()}"


def _nearest(name: str, known: Iterable[str]) -> str | None:
    return next(iter(difflib.get_close_matches(name, list(known), n=1, cutoff=0.5)), None)
