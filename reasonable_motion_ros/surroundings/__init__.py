"""What lies ahead on each route: stop lines, signals, leaders and crossing traffic."""
