"""One reader per map format. `graph.load` picks among them."""
