"""The compiled engine as a proposer of points. Only here does Python touch its state and its program."""
