"""What the P2D and the reduced models share."""
