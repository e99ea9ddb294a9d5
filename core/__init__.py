"""What every folder needs: errors, constants, safe output files and kernel compilation."""
