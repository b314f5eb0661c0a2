"""Opens files that nobody vouches for, and finds those that ship with the package."""
