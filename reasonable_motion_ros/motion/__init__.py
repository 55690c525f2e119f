"""How far a track gets along a route, where it can stop, and the trajectory that results."""
