"""The errors that a caller is expected to handle. Each message names its cause."""


class LinkstreamError(Exception):
    """Base of every error that linkstream raises on purpose."""


class ConfigError(LinkstreamError):
    """The config is invalid, or does not fit the stored stream."""


class InputError(LinkstreamError):
    """A file or record was refused. The stream is unchanged."""


class StoreError(LinkstreamError):
    """The store could not be reached, read or written. Trying again may help."""


class CheckpointError(LinkstreamError):
    """A checkpoint is damaged or of an unknown format. Trying again will not help."""


class ConflictError(LinkstreamError):
    """Another writer committed this version first."""


class ClusterError(LinkstreamError):
    """The Dask cluster could not run the update. The stream is unchanged."""


class UpdateStoppedError(LinkstreamError):
    """The caller stopped the update before it was committed."""


class BrokerError(LinkstreamError):
    """Kafka or the Schema Registry could not do what was asked. Trying again may help."""
