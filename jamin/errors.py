"""The exceptions that users see."""


class JaminError(Exception):
    """An error that the user can mend. Its lines give the place, the cause and the remedy."""

    def __str__(self) -> str:
        return "\n".join(self.args)


class TemporaryError(JaminError):
    """An error that may be gone a little later, so a scheduled run tries again."""
