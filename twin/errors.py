"""The errors that a user can mend."""


class InputError(ValueError):
    """A mistake in a file, setting, message or argument. The text names the cause and, if it can, the fix."""
