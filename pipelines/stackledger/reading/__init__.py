"""Turns any table into typed rows and rejects. Each subject tells it what to look for."""
