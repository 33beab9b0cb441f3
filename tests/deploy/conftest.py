import pytest

from tests.deploy.broker import FarmBroker, certificate


@pytest.fixture(scope="module")
def farm(tmp_path_factory):
    broker = FarmBroker(tmp_path_factory.mktemp("broker"))
    broker.login("twin", "twin")
    broker.login("panel", "panel", "small")
    broker.login("device", "probe", "pivot/small/probe/p1")
    broker.login("device", "station", "pivot/small/weather/station", "application/7/#")
    broker.login("viewer", "viewer")
    certificate(broker.files, "broker", "127.0.0.1")
    with broker:
        yield broker
