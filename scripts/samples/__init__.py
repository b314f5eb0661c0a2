"""Makes the sample submissions: `python -m scripts.samples FOLDER`."""
