"""What is particular to driving, walking and indoor robots."""
