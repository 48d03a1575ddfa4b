"""Readers that turn files into input records."""
