from contextlib import ExitStack

import pytest

from tests.service.deployment import Deployment, new_topic

pytest.register_assert_rewrite("tests.service.verifier")


@pytest.fixture
def deploy(kafka, s3, tmp_path):
    """Makes deployments, on a new input topic unless given one."""
    with ExitStack() as stack:

        def make(*settings, topic=None, partitions=1, **linkage):
            topic = topic or new_topic(kafka, partitions)
            return stack.enter_context(Deployment(kafka, s3, tmp_path, topic, *settings, **linkage))

        yield make
