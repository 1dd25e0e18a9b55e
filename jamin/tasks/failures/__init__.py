"""The failure model: its fit, each bank's PD, the watch list, and the back-test."""
