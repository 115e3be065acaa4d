"""The sandbox's one exception."""


class SandboxError(Exception):
    """A part of the sandbox could not be built, started or reached. The message is for the user."""
