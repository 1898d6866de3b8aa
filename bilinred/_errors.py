"""The errors and the warning that bilinred raises on purpose."""


class BilinredError(Exception):
    """Base of every error raised on purpose. Its message names the cause."""


class InputError(BilinredError, ValueError):
    """A matrix, an argument, a typed input or a file cannot be used."""


class UnstableError(BilinredError):
    """The work needs a stable system, and a pole lies on or right of the imaginary axis."""


class NumericalError(BilinredError):
    """The input is well formed, but the computation has no trustworthy answer."""


class BilinredWarning(UserWarning):
    """A result is returned, with a reservation."""
