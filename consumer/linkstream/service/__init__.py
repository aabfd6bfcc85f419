"""The Kafka service: file assembly, the commit loop, publishing, metrics and health."""
