"""Checkpoints: a lasting layer that describes the run, and the engine's exact state. See docs/formats.md."""
