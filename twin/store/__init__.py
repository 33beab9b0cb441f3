"""The journal, checkpoints and results, in SQLite."""
