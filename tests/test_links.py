import os
from pathlib import Path

import pytest

from tests.small_field import document
from twin.errors import InputError
from twin.field.settings import Settings
from twin.links import broker_for, influx_for


@pytest.fixture
def links(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("TWIN_")]:
        monkeypatch.delenv(name)
    for name, text in {"own": "from-settings\n", "named": "\ufefffrom-named-file\r\n", "empty": "\n"}.items():
        Path(name).write_text(text, encoding="utf-8")

    def of(mqtt=None, **variables):
        for name, value in variables.items():
            monkeypatch.setenv(f"TWIN_{name}", value)
        settings = Settings.model_validate(document(mqtt=mqtt or {}))
        return broker_for(settings, tmp_path), influx_for(settings, tmp_path)

    return of


def test_which_password_wins(links):
    mqtt = {"username": "twin", "password_file": "own"}
    assert links(mqtt)[0].password == "from-settings"
    assert links(mqtt, MQTT_PASSWORD_FILE="named")[0].password == "from-named-file"
    assert links(mqtt, MQTT_PASSWORD="from-variable")[0].password == "from-variable"
    broker, influx = links(mqtt, MQTT_URL="mqtt://me:5ecret%23@[::1]", INFLUX_URL="http://me:5ecret@127.0.0.1:8086/")
    assert (broker.username, broker.password, str(broker)) == ("me", "5ecret#", "mqtt://[::1]:1883")
    assert (influx.url, influx.token) == ("http://127.0.0.1:8086", "me:5ecret")
    assert "5ecret" not in repr((broker, influx))


@pytest.mark.parametrize(
    ("mqtt", "variables", "cause"),
    [
        *((None, {"MQTT_URL": f"mqtt://twin:12{mark}5ecret@127.0.0.1"}, "should look like") for mark in "/?#"),
        (None, {"INFLUX_URL": "http://127.0.0.1:8086?u=me&p=5ecret"}, "should look like"),
        (None, {"INFLUX_URL": "http://127.0.0.1:8086", "INFLUX_TOKEN": "“5ecret”"}, "curly quote"),
        (None, {"MQTT_PASSWORD": "5ecret"}, "needs a name"),
        ({"username": "twin", "password_file": "empty"}, {}, "is empty"),
        ({"ca_file": "own"}, {}, "not encrypted"),
        ({"url": "mqtts://127.0.0.1", "key_file": "own"}, {}, "needs the certificate"),
        ({"url": "mqtts://127.0.0.1", "ca_file": "own"}, {}, "ca_file: should be a certificate"),
        ({"url": "mqtts://127.0.0.1", "cert_file": "absent"}, {}, "cert_file or key_file: No such file"),
    ],
)
def test_mistakes_are_named_without_the_secret(links, mqtt, variables, cause):
    with pytest.raises(InputError, match=cause) as raised:
        links(mqtt, **variables)
    assert "5ecret" not in str(raised.value)
