"""Synthetic scenes for the demo: made-up places, and scripted traffic on them."""
