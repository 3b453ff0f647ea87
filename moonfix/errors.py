"""The ways in which a job can be refused. Each message is one sentence: cause, then cure."""


class InputError(ValueError):
    """The command or its input is wrong."""


class DeviceError(OSError):
    """A radio, the network or a disk failed."""


class OutOfRangeError(ValueError):
    """A time or place lies outside what the model covers."""


class NothingRecorded(InputError):
    """The source was sound, but no samples came of it."""
