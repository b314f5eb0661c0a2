"""An example of a bank's own suite, check and challenger."""
