"""What is known of a camera: its tuning, and the files that hold one."""
