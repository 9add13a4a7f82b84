"""The released path of the information study's vowels, which live in `aurfront.analysis.information`."""

from aurfront.analysis.information.sweeps import built_in_vowel as built_in_vowel
