"""USDA texture classes as people and surveys write them."""

import re

from twin.errors import InputError
from twin.models.soils import TEXTURES

CHOICES = ", ".join(name.replace("_", " ") for name in TEXTURES)
_CODES = {
    "s": "sand",
    "ls": "loamy_sand",
    "sl": "sandy_loam",
    "l": "loam",
    "si": "silt",
    "sil": "silt_loam",
    "scl": "sandy_clay_loam",
    "cl": "clay_loam",
    "sicl": "silty_clay_loam",
    "sc": "sandy_clay",
    "sic": "silty_clay",
    "c": "clay",
}
_ANY_CLASS = re.compile(rf"\b({'|'.join(sorted(TEXTURES, key=len, reverse=True))})s?\b".replace("_", " "))


def texture_named(text: str) -> str | None:
    """The class that the whole text names: "Silt loam", "loamy fine sand", "SiCL"."""
    words = _words(text)
    return match[1].replace(" ", "_") if (match := _ANY_CLASS.fullmatch(words)) else _CODES.get(words)


def texture_within(text: str) -> str | None:
    """The one class in a description such as "Decatur silt loam, 2 to 6 percent slopes"; None if it has several."""
    found = set(_ANY_CLASS.findall(words := _words(text)))
    if re.search(r"\b(sandy|silty|loamy|clayey)\b", _ANY_CLASS.sub("", words)):
        return None  # a class of another system, such as sandy silt loam
    return found.pop().replace(" ", "_") if len(found) == 1 else None


def parse_texture(text: str) -> str:
    if texture := texture_named(text):
        return texture
    raise InputError(f"{text[:60]!r} is not one of the textures: {CHOICES}")


def _words(text: str) -> str:
    words = [word for word in re.findall(r"[^\W_]+", text[:500].lower()) if word not in ("very", "fine", "coarse")]
    return " ".join(words).replace("silty loam", "silt loam")
