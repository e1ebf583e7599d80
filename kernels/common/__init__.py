"""What the models' kernels share. A change here is a change to every model."""
