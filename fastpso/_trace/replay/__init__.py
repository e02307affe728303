"""The compiled half: kernels that put a tape in order and replay it. They are the same for every function."""
