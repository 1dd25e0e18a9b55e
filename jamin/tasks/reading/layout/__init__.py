"""Find the tables of a report, whether its words come from a PDF, a scan or a grid of cells."""
