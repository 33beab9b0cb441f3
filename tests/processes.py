"""The `twin` command as a process, and a device on a real broker."""

import csv
import io
import json
import os
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.servers import free_port, wait_until
from twin.field.field import data_folder
from twin.field.settings import read_settings
from twin.store.database import open_for_reading
from twin.store.results import write_csv

TWIN = [sys.executable, "-m", "twin"]


def environment(**variables):
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("TWIN_")}
    return inherited | {"PYTHONPATH": str(Path(__file__).parents[1]), "TWIN_HTTP": "127.0.0.1:0"} | variables


def twin(*arguments, **variables):
    command = [*TWIN, *map(str, arguments)]
    return subprocess.run(command, env=environment(**variables), capture_output=True, text=True, timeout=280)


def exported(field_path, table):
    output, db = io.StringIO(), open_for_reading(data_folder(field_path))
    write_csv(db, table, read_settings(field_path).place.local_zone, output)
    db.close()
    return list(csv.DictReader(io.StringIO(output.getvalue())))


class RunningTwin:
    """`twin run --clock messages`. Its log is a pipe, so that it can be written when the disk cannot."""

    def __init__(self, field_paths, broker, *options, **variables):
        self.port = free_port()
        self._command = [*TWIN, "run", *map(str, field_paths), *(options or ("--clock", "messages"))]
        self._environment = environment(TWIN_MQTT_URL=broker.url, TWIN_HTTP=f"127.0.0.1:{self.port}", **variables)
        self._log = b""

    def start(self):
        self.process = subprocess.Popen(self._command, env=self._environment, stderr=subprocess.PIPE)
        os.set_blocking(self.process.stderr.fileno(), False)

    @property
    def log(self):
        if not self.process.stderr.closed:
            self._log += self.process.stderr.read() or b""
        return self._log.decode()

    def wait_for_log(self, words, times=1):
        wait_until(lambda: self.log.count(words) >= times or self.process.poll() is not None, repr(words), 120)
        assert self.log.count(words) >= times, self.log

    def kill(self):
        self.process.kill()
        self.process.wait()
        log = self.log
        self.process.stderr.close()
        return log

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()


class Device:
    """Publishes at QoS 1, and keeps what the twin says."""

    def __init__(self, broker, topics=("step", "status", "command"), field_id="small"):
        self.heard = defaultdict(list)
        self._client = Client(CallbackAPIVersion.VERSION2)
        self._client.on_message = lambda _client, _data, message: self.heard[message.topic.split("/", 2)[2]].append(
            json.loads(message.payload)
        )
        filters = [(f"pivot/{field_id}/{topic}", 1) for topic in topics]
        self._client.on_connect = lambda client, *_: client.subscribe(filters)
        self._client.max_inflight_messages_set(1000)
        self._client.connect("127.0.0.1", broker.port)
        self._client.loop_start()

    def publish(self, deliveries):
        wait_until(self._client.is_connected, "the device's connection")
        for sending in [self._client.publish(each.topic, each.payload, qos=1) for each in deliveries]:
            sending.wait_for_publish(60)

    def wait_for(self, topic, timeout_s=120, **values):
        def latest_matches():
            return self.heard[topic] and values.items() <= self.heard[topic][-1].items()

        wait_until(latest_matches, f"{topic} {values}", timeout_s)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()
