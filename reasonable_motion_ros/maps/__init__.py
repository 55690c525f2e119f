"""The typed graph, its spatial index, and one reader per map format."""
