"""The fund year by year: the failures that it meets, and its income."""
