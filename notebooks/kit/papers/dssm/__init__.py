"""What the DSSm notebook keeps out of sight: its studies, exhibits and claims."""
