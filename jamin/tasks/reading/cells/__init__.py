"""From a file's bytes to a grid of cells, and from a cell to a number, date or unit."""
