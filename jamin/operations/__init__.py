"""What a user asks of a workspace. The command line and the Python API both call these."""
