"""What all reports share: their files, templates and style."""
