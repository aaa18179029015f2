"""A policy in a live loop, and its saved state."""
