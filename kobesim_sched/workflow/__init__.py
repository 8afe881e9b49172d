"""The steps behind each method of `Survey`: they join the ledger, the files and the science.

`__init__.pyi` lists them. Each loads on first use, so a command imports only what it runs.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
