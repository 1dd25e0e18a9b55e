"""How much the provision and the verdict on the fund rest on each assumption."""
