"""Read files into input rows. Each family of formats has a folder."""
