"""The mathematics, a file for each method. Nothing here knows of cells, files or options."""
