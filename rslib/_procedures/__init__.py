"""One module per family of procedures. Imports only the core."""
