"""Weigh routes and paces by named features, and pick the modes that cover them best."""
