"""Formants in Hz of men's vowels, after Peterson and Barney (1952)."""

VOWELS = {
    "aa": (730, 1090, 2440),
    "iy": (270, 2290, 3010),
    "ae": (660, 1720, 2410),
    "er": (490, 1350, 1690),
    "uw": (300, 870, 2240),
}
