"""Read scans from files and uploads, and encode restored slices.

`formats` has a module for each format, `finding` sorts an input's slices into series, `reading` decodes one,
and `writing` makes the results' files. Parsers and decoders run only in the `decoding_process`. The public
names, listed in ``__init__.pyi``, are loaded when first used.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
