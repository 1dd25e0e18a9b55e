"""OJK publication reports as PDF, turned into cells by the position of their text."""
