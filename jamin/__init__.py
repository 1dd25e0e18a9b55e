"""Risk-based premiums and loss reserves for a deposit insurer."""

__version__ = "1.0.0"
