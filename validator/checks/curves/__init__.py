"""The parts of the lifetime check."""
