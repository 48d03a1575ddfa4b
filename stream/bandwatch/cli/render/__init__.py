"""Text and plots."""
