"""The driver that measures a procedure on a known problem, in a compiled loop."""
