"""Support for the notebooks: parameters, style, claims and saving. rslib never imports it."""
