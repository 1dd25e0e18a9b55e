"""The one exception that users see."""


class JaminError(Exception):
    """A fault the user can mend. Its message gives the place, the cause and the remedy."""
