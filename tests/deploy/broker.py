"""A real Mosquitto on the files of deploy/mosquitto, with only their paths and addresses changed."""

import getpass
import os
import re
import signal
import subprocess
from contextlib import contextmanager
from pathlib import Path

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.servers import Server, free_port, program, wait_until

DEPLOY = Path(__file__).parents[2] / "deploy"


def script(name, *arguments, **variables):
    command = [DEPLOY / "mosquitto" / name, *map(str, arguments)]
    return subprocess.run(command, env=os.environ | variables, capture_output=True, text=True, timeout=60)


def certificate(folder, *arguments):
    program("openssl", "openssl")
    done = script("certificate.sh", folder, *arguments)
    assert done.returncode == 0, done.stderr


class FarmBroker(Server):
    def __init__(self, folder):
        super().__init__(folder)
        self._program = program("mosquitto", "mosquitto")
        self.files = folder / "pivot-twin"
        self.passwords = {}
        self.ports = {"local": self.port}

    @property
    def url(self):
        return f"mqtt://127.0.0.1:{self.port}"

    def login(self, role, name, *rest):
        done = script("login.sh", role, name, *rest, MOSQUITTO_ETC=str(self.folder))
        assert done.returncode == 0, done.stderr
        self.passwords[name] = done.stdout.strip() or self.passwords[name]

    def reload(self):
        def reloads():
            return (self.folder / "server.log").read_text().count("Reloading config")

        before = reloads()
        self.process.send_signal(signal.SIGHUP)
        wait_until(lambda: reloads() > before, "the reload")

    def command(self):
        texts = [(DEPLOY / "mosquitto/pivot-twin.conf").read_text()]
        # The local listener is the last to open, since that is the one which `start` waits for.
        for path in sorted((DEPLOY / "mosquitto/listeners").iterdir(), key=lambda path: path.stem == "local"):
            port = self.ports.setdefault(path.stem, free_port())
            texts.append(re.sub(r"(?m)^listener .*", f"listener {port} 127.0.0.1", path.read_text()))
        config = self.folder / "mosquitto.conf"
        own = f"user {getpass.getuser()}\npersistence_location {self.folder}/\n"
        config.write_text(own + "".join(texts).replace("/etc/mosquitto", str(self.folder)))
        return [self._program, "-c", config]

    @contextmanager
    def client(self, name, listener="local", client_id="", password=None, tls=None):
        """Its `answer` is the broker's to the connection, and `heard` has the topics that it was sent."""
        client = Client(CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=False)
        client.answer, client.heard = None, []
        client.on_connect = lambda _client, _data, _flags, reason, _more: setattr(client, "answer", str(reason))
        client.on_message = lambda _client, _data, message: client.heard.append(message.topic)
        client.max_inflight_messages_set(1000)
        if tls:
            client.tls_set_context(tls)
        elif name:
            client.username_pw_set(name, password or self.passwords[name])
        client.connect("127.0.0.1", self.ports[listener])
        client.loop_start()
        try:
            wait_until(lambda: client.answer, "the broker's answer", 20)
            yield client
        finally:
            client.disconnect()
            client.loop_stop()


def publish(client, topic, payload=b"{}"):
    """Returns once the broker has dealt with it, and with all that the client sent before."""
    sending = client.publish(topic, payload, qos=1)
    sending.wait_for_publish(20)
    assert sending.is_published()
