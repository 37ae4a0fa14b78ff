"""Taking one file, or many, through a transformation."""
