"""What stages are built from: signals, arithmetic, registers and shared kernels."""
