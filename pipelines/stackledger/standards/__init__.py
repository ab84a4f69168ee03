"""The standards' tables under coefficients/, and the formulas that several subjects share."""
