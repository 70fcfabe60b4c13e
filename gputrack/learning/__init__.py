"""Training the networks of the `dlft` tracker on the simulator. Needs the `train` extra."""
