"""From observed tracks to their states of motion: screening, history and estimation."""
