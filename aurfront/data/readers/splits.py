"""The names that corpora give to their parts."""

from collections.abc import Collection

from aurfront.data.corpus import Split

# The usual spellings of each part.
PARTS = {
    **dict.fromkeys(("train", "training"), "train"),
    **dict.fromkeys(("test", "testing", "eval", "evaluation"), "test"),
    **dict.fromkeys(("dev", "development", "val", "valid", "validation"), "dev"),
}


def splits_for(parts: Collection[str]) -> dict[str, Split]:
    """The split of each part that is used. A development set is the test set only if there is no other."""
    return {"train": "train", "test" if "test" in parts else "dev": "test"}
