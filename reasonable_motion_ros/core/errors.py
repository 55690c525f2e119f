"""Errors that a user can mend. Each message is one line that names the input and the cause."""


class InputError(ValueError):
    """A file, message or setting cannot be used."""


class MapError(InputError):
    """A map cannot be read."""


class RulesError(InputError):
    """A rule file cannot be parsed, or cannot be grounded within the limits."""
