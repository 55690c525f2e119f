"""Stitching, following, speed and ranking: arrays in, arrays out."""
