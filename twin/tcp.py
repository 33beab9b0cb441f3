"""Keeping TCP from holding back an MQTT client's small packets, which costs 40 ms at each turn of a replay."""

import contextlib
import socket
from typing import Any

from paho.mqtt.client import Client


def send_packets_now(client: Client) -> None:
    _switch_on(client, socket.TCP_NODELAY)


def acknowledge_packets_now(client: Client, *_: Any) -> None:
    """A broker that batches small packets waits for this. Linux forgets it, so call it after each one received."""
    if hasattr(socket, "TCP_QUICKACK"):
        _switch_on(client, socket.TCP_QUICKACK)


def _switch_on(client: Client, option: int) -> None:
    if isinstance(connection := client.socket(), socket.socket):
        with contextlib.suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, option, 1)
