"""The tables of `field.toml`, checked by pydantic."""

from twin.field.settings.file import FORMAT, Settings, parse_settings, read_settings

__all__ = ["FORMAT", "Settings", "parse_settings", "read_settings"]
