"""Runs an ordinary Python function at compiled speed: one call is traced onto a tape, which is replayed on many points.

`python/` follows the function's bytecode, `library/` and `solvers/` stand in for what it calls, and `replay/` is the
compiled half. `docs/architecture.md` has the design.
"""
