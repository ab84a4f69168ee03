"""Turns a checked draft into a release."""
