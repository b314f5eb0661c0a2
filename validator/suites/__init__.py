"""What is validated: a folder for each suite, with its checks, inputs, settings, headline and templates."""
