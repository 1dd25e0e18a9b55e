"""The command line: its arguments, one module a command, and what the terminal shows."""
