"""What a chip designer takes from the model: test vectors, costs and sweeps."""
