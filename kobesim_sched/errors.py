"""The one error that a user's input can cause."""


class KobesimError(Exception):
    """A refusal. The message is one line that gives the cause and the remedy."""
