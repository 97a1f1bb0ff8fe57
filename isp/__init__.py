"""A model of a camera's image signal processor and its firmware.

``__init__.pyi`` lists the public names. They load on first use, so that importing is instant.
"""

import lazy_loader

__version__ = "1.0.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
