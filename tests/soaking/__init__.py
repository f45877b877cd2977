"""The soak: clients good and bad, a lossy link and a failing origin, all at once. tests/soak runs it."""
