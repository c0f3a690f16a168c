"""What every procedure and driver stands on. Imports nothing else from rslib."""
