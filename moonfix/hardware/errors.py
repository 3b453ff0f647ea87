"""The two ways in which getting samples can fail. Each message is one sentence: cause, then cure."""


class InputError(ValueError):
    """The command or its input is wrong."""


class DeviceError(OSError):
    """A radio, the network or a disk failed."""
