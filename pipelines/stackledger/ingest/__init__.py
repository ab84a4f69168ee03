"""Users' files in; typed rows and rejects out."""
