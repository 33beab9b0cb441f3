"""A bridge between the twin's `command` and `ack` topics and a pivot's panel.

    python examples/panel_bridge.py toney --host 127.0.0.1

`Panel` only prints what it is told. Replace its four methods with your panel's Modbus or serial calls.
"""

import argparse
import json
import os
import queue
from collections import deque
from datetime import UTC, datetime

import paho.mqtt.client as mqtt


class Panel:
    def operator_has_it(self) -> bool:
        return False

    def run(self, direction: str, sectors: list[dict]) -> None:
        """Loads the sectors and starts. Raises ValueError if the machine cannot do them."""
        for sector in sectors:
            arc = f"{sector['start_deg']:g} to {sector['end_deg']:g} degrees"
            print(f"run {direction} {arc}, timer {sector['timer_pct']:g}%, duties {sector['duty_pct']}", flush=True)

    def hold(self) -> None:
        print("hold: parked with the water off", flush=True)

    def stop(self) -> None:
        print("stop: water and drive off", flush=True)


class Bridge:
    def __init__(self, panel: Panel) -> None:
        self.panel = panel
        self.answers: deque[dict] = deque(maxlen=100)
        self.newest = datetime.min.replace(tzinfo=UTC)
        self.expires: datetime | None = None

    def take(self, command: dict, now: datetime) -> dict:
        """Obeys or refuses, and returns the `ack`. QoS 1 may deliver twice: a repeat is answered but not obeyed."""
        for answer in self.answers:
            if answer["id"] == command["id"]:
                return answer
        ack = {"time": now.isoformat(timespec="seconds"), "id": command["id"], "accepted": True}
        try:
            self._obey(command, now)
        except (ValueError, KeyError, TypeError) as error:
            ack |= {"accepted": False, "reason": str(error)[:200]}
        self.answers.append(ack)
        return ack

    def watch(self, now: datetime) -> None:
        """The pivot must not outlive its command, whatever has happened to the twin or the network."""
        if self.expires and now >= self.expires:
            self._end_command()

    def _obey(self, command: dict, now: datetime) -> None:
        issued, expires = datetime.fromisoformat(command["issued"]), datetime.fromisoformat(command["expires"])
        if issued < self.newest:
            raise ValueError("a newer command has replaced it")
        self.newest = min(issued, now)
        try:
            self._carry_out(command, has_expired=expires <= now)
        except (ValueError, KeyError, TypeError):
            self._end_command()
            raise
        self.expires = expires if command["action"] == "irrigate" else None

    def _carry_out(self, command: dict, has_expired: bool) -> None:
        if self.panel.operator_has_it():
            raise ValueError("an operator has the panel")
        if command["mode"] != "auto":
            raise ValueError("advice is for the operator")
        if has_expired:
            raise ValueError("it had expired on arrival")
        if command["action"] == "irrigate":
            self.panel.run(command["direction"], command["sectors"])
        elif command["action"] == "hold":
            self.panel.hold()
        else:
            self.panel.stop()

    def _end_command(self) -> None:
        if self.expires and not self.panel.operator_has_it():
            self.panel.hold()
        self.expires = None


def main() -> None:
    parser = argparse.ArgumentParser(description="Carries a twin's commands to a panel.")
    parser.add_argument("field", help="the id in field.toml")
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=1883)
    parser.add_argument("--username", help="the password comes from BRIDGE_PASSWORD")
    parser.add_argument("--ca-file", help="use TLS, and trust this certificate authority")
    options = parser.parse_args()

    inbox: queue.Queue[mqtt.MQTTMessage] = queue.Queue()
    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    client.on_connect = lambda *_: client.subscribe(f"pivot/{options.field}/command", qos=1)
    client.on_subscribe = lambda *_: print("listening", flush=True)
    client.on_message = lambda _client, _data, message: inbox.put(message)
    if options.username:
        client.username_pw_set(options.username, os.environ.get("BRIDGE_PASSWORD"))
    if options.ca_file:
        client.tls_set(options.ca_file)
    client.connect_async(options.host, options.port)
    client.loop_start()

    bridge = Bridge(Panel())
    try:
        while True:
            bridge.watch(datetime.now(UTC))
            try:
                message = inbox.get(timeout=0.5)
                if not message.retain:  # the twin retains no command, so a retained one is stale
                    ack = bridge.take(json.loads(message.payload), datetime.now(UTC))
                    client.publish(f"pivot/{options.field}/ack", json.dumps(ack), qos=1)
            except queue.Empty:
                pass
            except (ValueError, KeyError, TypeError, RecursionError):
                print("ignored a message that is not a command", flush=True)
    except KeyboardInterrupt:
        pass
    finally:
        bridge.watch(datetime.max.replace(tzinfo=UTC))


if __name__ == "__main__":
    main()
