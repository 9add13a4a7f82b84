"""One reader a corpus layout. Each lists utterances and opens no audio."""
