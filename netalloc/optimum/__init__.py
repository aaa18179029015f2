"""What the best powers would have been, given the channels that a run met."""
