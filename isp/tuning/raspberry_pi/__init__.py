"""Raspberry Pi's tuning files, as libcamera reads them."""
