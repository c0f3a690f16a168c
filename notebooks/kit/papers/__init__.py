"""Plotting and published numbers for each notebook, kept out of the reader's way."""
