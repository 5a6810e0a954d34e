"""Holding a diagram against simulations, which are independent of continuation."""
