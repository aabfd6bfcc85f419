import pytest

from linkstream.config import load_config
from linkstream.errors import ConfigError


def kafka(**settings):
    return load_config({"fields": {"name": {"type": "text"}}, "kafka": settings}).kafka


def test_a_roles_own_properties_win_and_reach_no_other_client():
    config = kafka(
        properties={"client.id": "all", "socket.keepalive.enable": True},
        consumer_properties={"client.id": "reader", "session.timeout.ms": 45000},
    )
    consumer, producer = map(config.client_properties, ["consumer", "producer"])
    assert (consumer["client.id"], producer["client.id"]) == ("reader", "all")
    assert (consumer["session.timeout.ms"], producer.get("session.timeout.ms")) == ("45000", None)
    assert producer["socket.keepalive.enable"] == "true"
    assert producer["partitioner"] == "murmur2_random"


def test_a_secret_is_read_only_when_a_client_is_made(tmp_path):
    config = kafka(properties={"sasl.password": {"file": str(tmp_path / "password")}})
    with pytest.raises(ConfigError, match=r"sasl\.password: cannot read"):
        config.client_properties("admin")
    (tmp_path / "password").write_text(" open sesame \n")
    assert config.client_properties("admin")["sasl.password"] == " open sesame "


def test_a_password_written_in_the_config_is_in_no_repr_and_no_error():
    assert "sesame" not in repr(kafka(properties={"sasl.password": "sesame"}))
    with pytest.raises(ConfigError) as refusal:
        kafka(properties={"sasl.password": ["sesame"]})
    assert "sesame" not in str(refusal.value)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bootstrap.servers": "x"}, "belongs in kafka.bootstrap_servers"),
        ({"security.protocol": "ssl"}, "belongs in kafka.properties"),
        ({"properties": {"group.id": "x"}}, "set by kafka.group"),
        ({"consumer_properties": {"enable.auto.commit": True}}, "cannot be changed"),
        ({"topics": {"input": "t", "links": "t"}}, "different names"),
        ({"input": {"format": "registry"}}, "kafka.registry.url"),
        ({"input": {"window": {}}}, "records, seconds or both"),
    ],
)
def test_a_wrong_setting_is_named(settings, message):
    with pytest.raises(ConfigError, match=message):
        kafka(**settings)
