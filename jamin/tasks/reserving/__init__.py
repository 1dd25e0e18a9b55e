"""Migration, PDs, exposure, stress and the provision."""
