"""The one way in which geometry can refuse its input."""


class OutOfRangeError(ValueError):
    """A time or place lies outside what the model covers. The message gives cause and cure."""
