"""Facts in, stable models out, grouped by their events. Only this package imports clingo."""
