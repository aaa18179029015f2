"""The simulator: its state, its physical layer, the interface of a policy, and what a run adds up."""
