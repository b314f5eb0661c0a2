"""The parts of the dynamic check."""
