"""A seeded, fictitious banking system, as the input tables that an insurer would have."""
