"""Getting the public corpora, lexicons, language models, noises and rooms that the recipes use."""

from aurfront.data.downloads.catalog import DOWNLOADS
from aurfront.data.downloads.store import data_folder, download, downloaded

__all__ = ["DOWNLOADS", "data_folder", "download", "downloaded"]
