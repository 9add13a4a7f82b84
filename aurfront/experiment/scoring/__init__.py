"""From decodes to figures: their stored form, word error rates and intervals."""
