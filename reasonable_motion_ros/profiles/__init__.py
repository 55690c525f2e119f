"""The two profiles of the pipeline: what each asks the solver, and how it moves and ranks."""
