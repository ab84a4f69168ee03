"""What an hour's readings mean: its status, flow and substitute. These open no file."""
