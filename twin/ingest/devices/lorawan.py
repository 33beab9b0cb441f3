"""Uplinks from ChirpStack v4 and The Things Stack v3, and the probes whose readings they carry."""

from typing import Any

from twin.errors import InputError
from twin.field.sources import Source
from twin.ingest.devices.record import Record, Sent, as_object, look_up, unit_of

_DRAGINO_KEYS = frozenset({"water_SOIL", "water_SOIL1", "Raw_water_SOIL", "BatV", "Bat", "Node_type", "SENSOR_MODEL"})
_DECENTLAB_NAMES = (
    ("moisture_at_level_", "temperature_at_level_", "%"),  # DL-SDD
    ("soil_moisture_at_depth_", "soil_temperature_at_depth_", None),  # DL-SMTP
)
# A level with no sensor sends zero bits, which the maker's decoder turns into these.
_DECENTLAB_ABSENT = (-5, -327.68)


def read_lorawan(source: Source, document: Any) -> list[Record]:
    record = _unwrap(source, as_object(document, "the payload"))
    if record is None:
        return []
    if source.probe and not source.fields.keys() & {"water", "tension"}:
        decentlab = "protocol_version" in record.body
        if source.format == "dragino" and decentlab:
            raise InputError("the readings are Decentlab's, but the format is dragino")
        if source.format == "decentlab" and _DRAGINO_KEYS & record.body.keys():
            raise InputError("the readings are Dragino's, but the format is decentlab")
        if source.format in ("chirpstack", "tts") and not decentlab and not _DRAGINO_KEYS & record.body.keys():
            raise InputError("the readings are neither Dragino's nor Decentlab's; say where they are in `fields`")
    _take_dragino(record, len(source.depths_cm))
    _take_decentlab(record, len(source.depths_cm))
    return [record]


def _unwrap(source: Source, document: dict[str, Any]) -> Record | None:
    """None for another device's message, and for a join, acknowledgement or status event."""
    server = "chirpstack" if "deviceInfo" in document else "tts" if "end_device_ids" in document else None
    if source.format in ("chirpstack", "tts") and server != source.format:
        missing = "deviceInfo" if source.format == "chirpstack" else "end_device_ids"
        raise InputError(f"not a {source.format} message: it has no {missing}")
    if server is None:
        if source.device:
            raise InputError("`device` is set, but the message does not say which device sent it")
        return Record(document)
    if server == "chirpstack":
        names = [look_up(document, f"deviceInfo.{key}") for key in ("deviceName", "devEui")]
        # Of the events, only an uplink has a port.
        body, frame, time = document.get("object"), document.get("fPort") and document.get("data"), document.get("time")
    else:
        names = [look_up(document, f"end_device_ids.{key}") for key in ("device_id", "dev_eui")]
        body, frame, time = (
            look_up(document, f"uplink_message.{key}") for key in ("decoded_payload", "frm_payload", "received_at")
        )
        time = time or document.get("received_at")
    if source.device and source.device.lower() not in (name.lower() for name in names if isinstance(name, str)):
        return None
    if body is None and frame:
        raise InputError("the uplink is not decoded: give the device a payload codec in the network server")
    return Record(as_object(body, "the decoded payload"), time) if body else None


def _take_dragino(record: Record, depths: int) -> None:
    """In raw mode there is no water content. `temp_DS18B20` is an optional extra sensor, not the soil's."""
    for suffixes in ([""], [str(number) for number in range(1, depths + 1)]):
        record.take("water", "%", *(f"water_SOIL{suffix}" for suffix in suffixes))
        record.take("soil_temp", "C", *(f"temp_SOIL{suffix}" for suffix in suffixes))


def _take_decentlab(record: Record, depths: int) -> None:
    for water, temperature, water_unit in _DECENTLAB_NAMES:
        for key, prefix, unit in (("water", water, water_unit), ("soil_temp", temperature, "C")):
            names = [f"{prefix}{level}" for level in range(depths)]
            if record.body.keys() & set(names):
                record.values[key] = [Sent(name, _level(record.body, name), unit_of(key, unit)) for name in names]


def _level(body: dict[str, Any], name: str) -> Any:
    value = body.get(name)
    value = value.get("value") if isinstance(value, dict) else value
    return None if value in _DECENTLAB_ABSENT else value
