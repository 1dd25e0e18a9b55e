"""The exceptions that users see."""

# What a command must add to any error that comes after its commit.
RESULTS_ARE_STORED = (
    "The results are stored. The next run, issue or withdraw publishes any that are not published."
)


class JaminError(Exception):
    """An error that the user can mend. Its lines give the place, the cause and the remedy."""

    def __str__(self) -> str:
        return "\n".join(self.args)


class TemporaryError(JaminError):
    """An error that may be gone a little later, so a scheduled run tries again."""
