"""Annual premiums under each scheme."""
