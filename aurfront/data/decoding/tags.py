"""The ID3 and APE tags that players add before and after sound in any format."""

import mmap

Bytes = bytes | mmap.mmap


def skip_tags(data: Bytes, position: int) -> int:
    """The first position at or after ``position`` at which no tag starts."""
    while True:
        head = data[position : position + 32]
        if head[:3] == b"ID3" and len(head) >= 10 and head[3] < 5 and max(head[6:10]) < 128:
            size = sum(byte << shift for byte, shift in zip(head[6:10], (21, 14, 7, 0), strict=True))
            position += size + (20 if head[5] & 0x10 else 10)
        elif head[:8] == b"APETAGEX" and len(head) == 32:
            position += 32 + (int.from_bytes(head[12:16], "little") if head[23] & 0x20 else 0)
        elif head[:3] == b"TAG":
            position += 128
        else:
            return position


def before_tags(data: Bytes, start: int, end: int) -> int:
    """Where ``data[start:end]`` ends without its closing tags."""
    if end - start > 128 and data[end - 128 : end - 125] == b"TAG":
        end -= 128
    footer = data[max(end - 32, start) : end]
    if footer[:8] == b"APETAGEX" and len(footer) == 32:
        end -= int.from_bytes(footer[12:16], "little") + (32 if footer[23] & 0x80 else 0)
    return max(end, start)
