"""Proving by interval arithmetic that no equilibrium, and no threshold of one, is missing."""
