"""From a query to its routes: groups of stable models, each with one smooth path."""
