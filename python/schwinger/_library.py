"""The C library, through ctypes."""

import ctypes
from pathlib import Path

# Every way of building or installing puts the library, or a link to it, beside this file.
PATH = Path(__file__).absolute().with_name("libschwinger.so.1")

try:
    lib = ctypes.CDLL(str(PATH))
except OSError as error:
    raise ImportError(
        f"schwinger cannot load its C library: {error}. In a checkout, build it and put "
        "build/python on PYTHONPATH, or run `pip install .`"
    ) from error

lib.schwinger_version.restype = ctypes.c_char_p


def version() -> str:
    return str(lib.schwinger_version().decode())
