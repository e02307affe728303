"""Objectives written as in engineers' scripts, with no regard for a compiler. Their data are synthetic.

Each module has `CASES`, from a name to `(fun, bounds, args)`. `jit=True` is developed on the practice modules and
measured on the held-out ones. `rewrites` has some of the latter written by hand for other libraries.
"""
