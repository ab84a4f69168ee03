"""Conversions between units of mass."""

KG_PER_T = 1000
KG_PER_MG = 1e-6
T_PER_MG = 1e-9
