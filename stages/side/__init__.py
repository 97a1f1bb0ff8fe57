"""The side path: colour mappings that let a finished image change its white balance."""
