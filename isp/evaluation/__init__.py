"""Accuracy of the pipeline, measured on labelled data."""
