"""Finds and recognises the input folder's files, and stages what they hold."""
