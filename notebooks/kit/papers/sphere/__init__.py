"""Dieker and Kim: the studies, drawings and claims of the sphere notebook."""
