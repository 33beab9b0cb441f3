"""Messages as real devices send them, turned into the twin's own."""

from twin.ingest.devices.native import Context, decode

__all__ = ["Context", "decode"]
