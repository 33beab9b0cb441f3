"""The example field that ships with the package."""

from importlib.resources import files

from twin.field.field import Field, build_field
from twin.field.settings import parse_settings


def example_toml() -> str:
    return (files("twin.field") / "example.toml").read_text(encoding="utf-8")


def example_field() -> Field:
    return build_field(parse_settings(example_toml()))
