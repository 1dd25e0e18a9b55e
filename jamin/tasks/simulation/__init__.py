"""The fund's loss distribution."""
