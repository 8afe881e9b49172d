"""Nightly queues for radial-velocity surveys.

Begin with `Survey` for a survey folder, `Study` for one star, or `KobesimScheduler` to use the
sequencer from astroplan. `__init__.pyi` lists the public names. Each loads on first use, which
keeps the command line quick to start.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
