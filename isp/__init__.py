"""A model of a camera's image signal processor and its firmware.

    >>> import isp
    >>> frame = isp.read_raw("photo.dng")
    >>> isp.Pipeline().run(frame).save("photo.jpg")

``dir(isp)`` lists the public names, and ``help`` describes each. The names load on first use, so that
importing is instant.
"""

import lazy_loader

__version__ = "1.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
