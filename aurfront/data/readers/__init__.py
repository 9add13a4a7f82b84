"""One reader a corpus layout. Each lists utterances, and `assembly` makes a corpus of them."""
