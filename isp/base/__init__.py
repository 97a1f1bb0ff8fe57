"""The ground floor: errors, files, parameters and jobs. It knows nothing of cameras."""
