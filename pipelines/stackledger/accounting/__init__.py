"""Feeds each method its inputs and its tables, and gathers the estimates."""
