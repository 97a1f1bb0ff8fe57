"""What is known of a camera: the tuning file, and the controller that applies it."""
