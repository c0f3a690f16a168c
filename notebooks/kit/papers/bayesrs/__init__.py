"""Görder and Kolonko's experiments: the studies, their exhibits and the verdicts."""
