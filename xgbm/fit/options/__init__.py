"""Calibration to an option chain: from quotes to a clean surface, and from that to the five parameters."""
