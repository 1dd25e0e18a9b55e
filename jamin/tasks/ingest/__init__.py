"""From files to validated rows, and from rows to one record of each bank."""
