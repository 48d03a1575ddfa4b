"""Facts in, changed results out. Owns state, revisions and alerts."""
