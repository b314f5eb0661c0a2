"""The parts of the profit check."""
