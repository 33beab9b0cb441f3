"""docs/settings.md leaves no key or variable out."""

import re
from pathlib import Path
from typing import get_args

import pytest
from pydantic import BaseModel

from twin.field.settings import Settings

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs/settings.md").read_text(encoding="utf-8")
SECTIONS = {text.partition("\n")[0].strip("`[]"): text for text in PAGE.split("\n## ")}


def keys_within(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = annotation.model_fields
        return set(fields).union(*(keys_within(field.annotation) for field in fields.values()))
    return set().union(*map(keys_within, get_args(annotation)))


def words_in_code(section):
    """Of the section, or of the page that it hands its subject to with "see"."""
    pages = [(ROOT / "docs" / name).read_text("utf-8") for name in re.findall(r"see \[.*?\]\((\S+?\.md)", section)]
    spans = re.findall(r"```.*?```|`[^`]+`", "\n".join([section, *pages]), re.DOTALL)
    return set(re.findall(r"\w+", " ".join(spans)))


@pytest.mark.parametrize("name", Settings.model_fields)
def test_every_key_is_documented(name):
    keys = keys_within(Settings.model_fields[name].annotation)
    if name == "probes":
        keys -= keys_within(Settings.model_fields["zones"].annotation)  # its layers are a zone's
    section = SECTIONS[name if keys else "Top level"]
    assert (keys or {name}) - words_in_code(section) == set()


def test_every_variable_is_documented_and_read():
    source = "".join(path.read_text("utf-8") for top in ("twin", "simulators") for path in (ROOT / top).rglob("*.py"))
    read = set(re.findall(r'"(TWIN_[A-Z_]+)"', source))
    documented = {word for word in words_in_code(SECTIONS["Environment"]) if word.startswith("TWIN_")}
    assert {word.removesuffix("_FILE") for word in documented} == read
