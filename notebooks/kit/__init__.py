"""Support for the notebooks: parameters, style, claims and saving. No other module imports it."""
