"""Makes the sample submissions: `python -m validator.simulation.samples FOLDER`."""
