"""What an aged cell has lost, from one discharge and the new cell."""
