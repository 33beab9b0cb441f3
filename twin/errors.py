"""The errors that a user is told in plain words."""


class InputError(ValueError):
    """A mistake in a file, setting, message or argument. The text names the cause and, if it can, the fix."""


class UnsolvedError(ArithmeticError):
    """A solver gave up on a column. The text says which."""
