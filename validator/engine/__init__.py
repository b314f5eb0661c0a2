"""A job: its events, its cancelling, and the cores that it may use."""
