"""Offline calculators."""
