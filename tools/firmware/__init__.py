"""Holding the C firmware to the model, and measuring it. ISP_DATA names the data."""
