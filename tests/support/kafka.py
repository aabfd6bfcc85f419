"""One Apache Kafka node, run from the jars that tests/pom.xml names."""

import hashlib
import logging
import secrets
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, KafkaException, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic, OffsetSpec

from tests.support.certificates import write_certificate
from tests.support.ports import HOST, free_port
from tests.support.requirements import CACHE, ROOT, program
from tests.support.server import Server
from tests.support.waiting import wait_until

_POM = ROOT / "tests" / "pom.xml"
_USER = "linkstream"
# The quick compiler alone halves the time to start, and leaves the cores to the code under test.
_JAVA_OPTIONS = ["-Xmx1G", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"]
_SILENT = logging.Logger("kafka fixture", logging.CRITICAL + 1)


class Kafka(Server):
    """`bootstrap` is the plain listener. `secure_properties` reach the one with SASL over TLS."""

    def __init__(self, folder):
        self._java = [program("java"), *_JAVA_OPTIONS, "-cp", f"{_jars()}/*"]
        super().__init__(folder)
        self.bootstrap = f"{HOST}:{free_port()}"
        self.secure_properties = {
            "bootstrap.servers": f"{HOST}:{free_port()}",
            "security.protocol": "SASL_SSL",
            "ssl.ca.location": str(self.folder / "certificate.pem"),
            "sasl.mechanism": "PLAIN",
            "sasl.username": _USER,
            "sasl.password": secrets.token_hex(12),
        }
        write_certificate(self.folder / "certificate.pem", self.folder / "keystore.pem")
        self._format()

    def admin(self):
        return AdminClient({"bootstrap.servers": self.bootstrap}, logger=_SILENT)

    def create_topic(self, name, partitions=1, config=None):
        """Return once every partition has its leader."""
        admin = self.admin()
        admin.create_topics([NewTopic(name, partitions, 1, config=config or {})])[name].result(60)
        wait_until(lambda: _is_served(admin, name, partitions), 60, f"topic {name}")

    def read(self, topic, committed=True):
        """Every message that the topic now holds, each partition's in order."""
        consumer = Consumer(
            {
                "bootstrap.servers": self.bootstrap,
                "group.id": "reader",
                "enable.auto.commit": False,
                "enable.partition.eof": True,
                "fetch.wait.max.ms": 10,
                "isolation.level": "read_committed" if committed else "read_uncommitted",
            },
            logger=_SILENT,
        )
        try:
            return list(_read_to_end(consumer, topic))
        finally:
            consumer.close()

    def _command(self):
        return [*self._java, "-Dlog4j2.level=WARN", "kafka.Kafka", "server.properties"]

    def _is_ready(self):
        probe = {"bootstrap.servers": self.bootstrap, "reconnect.backoff.max.ms": 100}
        try:
            return bool(AdminClient(probe, logger=_SILENT).list_topics(timeout=1).brokers)
        except KafkaException:
            return False

    def _format(self):
        lines = [f"{key}={value}\n" for key, value in self._settings().items()]
        (self.folder / "server.properties").write_text("".join(lines))
        arguments = ["format", "--standalone", "-t", "linkstreamTestClusterA"]
        subprocess.run(
            [*self._java, "kafka.tools.StorageTool", *arguments, "-c", "server.properties"],
            cwd=self.folder,
            check=True,
            stdout=subprocess.DEVNULL,
        )

    def _settings(self):
        controller = f"{HOST}:{free_port()}"
        secure = self.secure_properties
        listeners = (
            f"PLAINTEXT://{self.bootstrap},SASL_SSL://{secure['bootstrap.servers']},"
            f"CONTROLLER://{controller}"
        )
        return {
            "node.id": 1,
            "process.roles": "broker,controller",
            "log.dirs": self.folder / "data",
            "listeners": listeners,
            "advertised.listeners": listeners,
            "controller.listener.names": "CONTROLLER",
            "listener.security.protocol.map": (
                "PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT"
            ),
            "controller.quorum.bootstrap.servers": controller,
            "sasl.enabled.mechanisms": "PLAIN",
            "listener.name.sasl_ssl.plain.sasl.jaas.config": (
                "org.apache.kafka.common.security.plain.PlainLoginModule required "
                f'user_{_USER}="{secure["sasl.password"]}";'
            ),
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": self.folder / "keystore.pem",
            # As on most production clusters, so a test cannot lean on a topic that nobody made.
            "auto.create.topics.enable": "false",
            "offsets.topic.num.partitions": 1,
            "offsets.topic.replication.factor": 1,
            "transaction.state.log.num.partitions": 1,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
            "transaction.abort.timed.out.transaction.cleanup.interval.ms": 1000,
            "group.initial.rebalance.delay.ms": 0,
            "group.min.session.timeout.ms": 1000,
            "broker.heartbeat.interval.ms": 500,
            "broker.session.timeout.ms": 6000,
            "log.cleaner.backoff.ms": 1000,
            "log.index.size.max.bytes": 1 << 20,
        }


def _jars():
    """The folder of jars, which Maven fills once for each version of the pom."""
    folder = CACHE / f"kafka-{hashlib.sha256(_POM.read_bytes()).hexdigest()[:12]}"
    if not folder.exists():
        maven = [program("mvn"), "--quiet", "--batch-mode", "--file", _POM]
        CACHE.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
            jars = Path(scratch) / "jars"
            goal = ["dependency:copy-dependencies", f"-DoutputDirectory={jars}"]
            subprocess.run([*maven, *goal], check=True)
            if not folder.exists():
                shutil.move(jars, folder)
    return folder


def _is_served(admin, topic, partitions):
    ends = {TopicPartition(topic, number): OffsetSpec.latest() for number in range(partitions)}
    answers = admin.list_offsets(ends, request_timeout=10).values()
    return not any(answer.exception() for answer in answers)


def _read_to_end(consumer, topic):
    metadata = consumer.list_topics(topic, timeout=60).topics[topic]
    if metadata.error:
        raise KafkaException(metadata.error)
    unfinished = set(metadata.partitions)
    consumer.assign([TopicPartition(topic, number, OFFSET_BEGINNING) for number in unfinished])
    deadline = time.monotonic() + 120
    while unfinished:
        if time.monotonic() > deadline:
            raise TimeoutError(f"did not reach the end of {topic}")
        for message in consumer.consume(10_000, 0.02):
            if not message.error():
                yield message
            elif message.error().code() == KafkaError._PARTITION_EOF:
                unfinished.discard(message.partition())
            else:
                raise KafkaException(message.error())
