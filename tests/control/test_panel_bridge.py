import json
import subprocess
import sys
import time
from datetime import timedelta
from unittest.mock import Mock

import paho.mqtt.client as mqtt
import pytest

from examples import panel_bridge
from tests.control.scenes import decide, make_field, make_situation
from tests.servers import wait_until
from twin.ingest.messages import parse_message
from twin.times import to_datetime


@pytest.fixture(scope="module")
def command():
    field = make_field()
    return decide(field, make_situation(field, 0.7))[1].command


@pytest.fixture
def bridge():
    return panel_bridge.Bridge(Mock(**{"operator_has_it.return_value": False}))


def test_obeys_once_and_holds_on_expiry(bridge, command):
    assert all(bridge.take(command.model_dump(mode="json"), command.issued)["accepted"] for _ in range(2))
    bridge.watch(command.expires - timedelta(seconds=1))
    assert (bridge.panel.run.call_count, bridge.panel.hold.call_count) == (1, 0)
    bridge.watch(command.expires)
    assert bridge.panel.hold.call_count == 1


def test_refuses_advice_old_commands_and_anything_over_an_operator(bridge, command):
    payload = command.model_dump(mode="json")
    assert "advice" in bridge.take(payload | {"id": "1", "mode": "advise"}, command.issued)["reason"]
    assert "expired" in bridge.take(payload | {"id": "2"}, command.expires)["reason"]
    assert "newer" in bridge.take(payload | {"id": "3", "issued": "2020-01-01T00:00:00Z"}, command.issued)["reason"]
    bridge.panel.operator_has_it.return_value = True
    assert "operator" in bridge.take(payload | {"id": "4", "action": "stop"}, command.issued)["reason"]
    assert {call[0] for call in bridge.panel.method_calls} == {"operator_has_it"}


def test_acknowledges_through_a_real_broker(mosquitto, command):
    now = to_datetime(time.time())
    fresh = command.model_copy(update={"issued": now, "expires": now + timedelta(hours=1)})
    acks, client = [], mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    client.on_message = lambda _client, _data, message: acks.append(parse_message("ack", json.loads(message.payload)))
    arguments = [sys.executable, panel_bridge.__file__, "test", "--port", str(mosquitto.port)]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "listening\n"
            client.connect("127.0.0.1", mosquitto.port)
            client.loop_start()
            client.subscribe("pivot/test/ack", qos=1)
            for payload in ("not JSON", fresh.model_dump_json()):
                client.publish("pivot/test/command", payload, qos=1)
            wait_until(lambda: acks, "the acknowledgement", 20)
        finally:
            process.terminate()
            client.disconnect()
            client.loop_stop()
        assert "run forward 0 to " in process.stdout.read()
    assert (acks[0].id, acks[0].accepted) == (fresh.id, True)
