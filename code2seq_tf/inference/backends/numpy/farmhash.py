"""FarmHash's Fingerprint64, which is the hash of `tf.strings.to_hash_bucket_fast`.

Stored vectors depend on it. pyfarmhash has it too, but its wheels are for x86 Linux only, and
elsewhere it would need a C++ compiler.
"""

_MASK = 2**64 - 1
_K0, _K1, _K2 = 0xC3A5C85C97CB3127, 0xB492B66FBE98F273, 0x9AE16A3B2F90404F


def _read(data: bytes, start: int, size: int = 8) -> int:
    """A little-endian number. A negative `start` counts from the end."""
    start %= len(data)
    return int.from_bytes(data[start : start + size], "little")


def _rotate(value: int, bits: int) -> int:
    value &= _MASK
    return (value >> bits | value << 64 - bits) & _MASK


def _shift_mix(value: int) -> int:
    value &= _MASK
    return value ^ value >> 47


def _mix(first: int, second: int, factor: int) -> int:
    mixed = _shift_mix((first ^ second) * factor)
    return _shift_mix((second ^ mixed) * factor) * factor & _MASK


def _up_to_16(data: bytes) -> int:
    size = len(data)
    factor = _K2 + 2 * size
    if size >= 8:
        a, b = _read(data, 0) + _K2, _read(data, -8)
        return _mix(_rotate(b, 37) * factor + a, (_rotate(a, 25) + b) * factor, factor)
    if size >= 4:
        return _mix(size + (_read(data, 0, 4) << 3), _read(data, -4, 4), factor)
    if size == 0:
        return _K2
    y, z = data[0] + (data[size // 2] << 8), size + (data[-1] << 2)
    return _shift_mix(y * _K2 ^ z * _K0) * _K2 & _MASK


def _up_to_64(data: bytes) -> int:
    factor, is_short = _K2 + 2 * len(data), len(data) <= 32
    a, b = _read(data, 0) * (_K1 if is_short else _K2), _read(data, 8)
    c, d = _read(data, -8) * factor, _read(data, -16) * _K2
    y = _rotate(a + b, 43) + _rotate(c, 30) + d
    z = _mix(y, a + _rotate(b + _K2, 18) + c, factor)
    if is_short:
        return z
    e, f = _read(data, 16) * factor, _read(data, 24)
    g, h = (y + _read(data, -32)) * factor, (z + _read(data, -24)) * factor
    return _mix(_rotate(e + f, 43) + _rotate(g, 30) + h, e + _rotate(f + a, 18) + g, factor)


def _weak_hash(block: bytes, a: int, b: int) -> tuple[int, int]:
    w, x, y, z = (_read(block, start) for start in (0, 8, 16, 24))
    b = _rotate(b + a + w + z, 21) + _rotate(a + w + x + y, 44)
    return (a + w + x + y + z) & _MASK, (b + a + w) & _MASK


def _long(data: bytes) -> int:
    seed = 81
    x, y = seed * _K2 + _read(data, 0), seed * _K1 + 113
    z = _shift_mix(y * _K2 + 113) * _K2
    v = w = (0, 0)
    blocks = [data[start : start + 64] for start in range(0, len(data) - 64, 64)] + [data[-64:]]
    factor, scale = _K1, 1
    for number, block in enumerate(blocks, 1):
        if number == len(blocks):
            factor, scale = _K1 + ((z & 0xFF) << 1), 9
            tail = w[0] + (len(data) - 1) % 64
            v = v[0] + tail, v[1]
            w = tail + v[0], w[1]
        x = _rotate(x + y + v[0] + _read(block, 8), 37) * factor ^ w[1] * scale
        y = _rotate(y + v[1] + _read(block, 48), 42) * factor + v[0] * scale + _read(block, 40)
        z = _rotate(z + w[0], 33) * factor
        v = _weak_hash(block[:32], v[1] * factor, x + w[0])
        w = _weak_hash(block[32:], z + w[1], y + _read(block, 16))
        x, z = z, x
    first = _mix(v[0], w[0], factor) + _shift_mix(y) * _K0 + z
    return _mix(first, _mix(v[1], w[1], factor) + x, factor)


def fingerprint64(data: bytes) -> int:
    if len(data) <= 16:
        return _up_to_16(data)
    return _up_to_64(data) if len(data) <= 64 else _long(data)
