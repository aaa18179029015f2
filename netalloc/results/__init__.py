"""What a finished run found, and what a reader must know of it."""
