"""The checksum and the compression of TensorFlow's files, by the fastest library at hand.

google-crc32c and isal have no wheel for Windows on Arm, so crc32c and zlib stand in there.
"""

import gzip
import struct

try:
    from google_crc32c import value as _crc32c
except ImportError:
    from crc32c import crc32c as _crc32c  # type: ignore[no-redef]

try:
    from isal.isal_zlib import compress as _isal_compress
except ImportError:
    _HAS_ISAL = False
else:
    _HAS_ISAL = True


def checksum(data: bytes) -> bytes:
    """The CRC-32C, masked as TensorFlow stores it in records and checkpoints."""
    crc = _crc32c(data)
    return struct.pack("<I", ((crc >> 15 | crc << 17) + 0xA282EAD8) & 0xFFFFFFFF)


def gzip_member(data: bytes) -> bytes:
    if _HAS_ISAL:
        return _isal_compress(data, 1, wbits=31)
    return gzip.compress(data, 1, mtime=0)
