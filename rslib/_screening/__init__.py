"""What a finished table of replications shows: `screen`."""
