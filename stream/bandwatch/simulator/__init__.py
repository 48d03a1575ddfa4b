"""Seeded fleets for the demo, tests and benchmarks."""
