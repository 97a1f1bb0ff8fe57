"""Three ways to edit white balance after capture: retune, fix and balance."""
