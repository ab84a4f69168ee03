"""Answers about what is published: where a figure came from, and why it changed."""
