"""Live tolerance-band, reserve and settlement monitoring for grid resources."""
