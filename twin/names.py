"""Names that become one level of an MQTT topic: fields, zones, probes and weather stations."""

from twin.errors import InputError

LONGEST_NAME = 64


def check_name(name: str) -> str:
    if not 0 < len(name) <= LONGEST_NAME or name != name.strip():
        raise InputError(f"a name has 1 to {LONGEST_NAME} characters and no space at either end")
    if not name.isprintable() or any(character in name for character in "/+#\\"):
        raise InputError(f"{name!r} goes into MQTT topics, so it cannot hold / + # \\ or control characters")
    return name
