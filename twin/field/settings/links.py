"""`[mqtt]`, `[influx]` and `[page]`: where the service connects and listens. No secret is ever held here."""

from pathlib import Path
from urllib.parse import urlsplit

from pydantic import field_validator

from twin.field.settings.base import Name, Table


def _without_password(url: str | None, instead: str) -> str | None:
    if url and urlsplit(url).password is not None:
        raise ValueError(f"holds a password; give it in {instead}")
    return url


class MqttSettings(Table):
    """Paths are relative to the field's file."""

    url: str = "mqtt://127.0.0.1:1883"
    username: str | None = None
    password_file: Path | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None

    @field_validator("url")
    @classmethod
    def _no_secret(cls, url: str) -> str | None:
        return _without_password(url, "password_file or TWIN_MQTT_PASSWORD")


class InfluxSettings(Table):
    url: str | None = None
    database: Name = "twin"
    token_file: Path | None = None

    @field_validator("url")
    @classmethod
    def _no_secret(cls, url: str | None) -> str | None:
        return _without_password(url, "token_file or TWIN_INFLUX_TOKEN")


class PageSettings(Table):
    listen: str = "127.0.0.1:8050"
