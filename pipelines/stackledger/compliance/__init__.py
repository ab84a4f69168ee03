"""Screening against emission limits, and Vietnam's rules on who must register."""
