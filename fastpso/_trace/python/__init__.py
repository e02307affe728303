"""An interpreter of Python's bytecode that follows both sides of a branch on a traced value, and joins them again."""
