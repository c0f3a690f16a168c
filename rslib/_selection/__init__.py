"""The driver that applies a procedure to a simulator of the user, from Python."""
