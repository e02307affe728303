"""Numerical methods that the stages of `auto` and the descent of `least_squares` share. None asks for values."""
