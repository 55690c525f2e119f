"""What is done when: the time of a tick, and solving in the background."""
