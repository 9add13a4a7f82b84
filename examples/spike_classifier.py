"""Turn a corpus into spikes, and train a small classifier on them.

Give a corpus's folder as the argument. Without one, the speech is synthetic.
"""

import sys

import torch
from torch import nn
from torch.utils.data import DataLoader

from aurfront.data.corpora import load_corpus
from aurfront.pipelines.spikes import export_spikes
from aurfront.pipelines.spikes.torch import SpikeDataset, collate_bins


def classify(network, counts, lengths):
    """Scores (batch, class) from counts (batch, bin, unit): the mean over each clip's own bins."""
    inside = torch.arange(counts.shape[1]) < lengths[:, None]
    return (network(counts.transpose(1, 2)) * inside[:, None]).sum(-1) / lengths[:, None]


def main(folder=None):
    torch.manual_seed(0)
    corpus = load_corpus("auto", folder) if folder else load_corpus("synthetic", talkers=20, repeats=1)
    files = export_spikes(corpus, "spikes", jobs=1)
    train, test = (SpikeDataset(files[split], bin_s=0.02) for split in ("train", "test"))

    network = nn.Sequential(
        nn.BatchNorm1d(700),
        nn.Conv1d(700, 64, 1),
        nn.Conv1d(64, 64, 7, padding=3),
        nn.BatchNorm1d(64),
        nn.ReLU(),
        nn.Conv1d(64, len(train.classes), 1),
    )
    optimizer = torch.optim.Adam(network.parameters(), lr=0.003)
    for _ in range(8):
        for counts, lengths, labels in DataLoader(train, 16, shuffle=True, collate_fn=collate_bins):
            loss = nn.functional.cross_entropy(classify(network, counts, lengths), labels)
            optimizer.zero_grad()
            loss.backward()
            optimizer.step()

    network.eval()
    correct = sum(
        int((classify(network, counts, lengths).argmax(-1) == labels).sum())
        for counts, lengths, labels in DataLoader(test, 64, collate_fn=collate_bins)
    )
    print(f"Accuracy on unseen {'synthetic ' * corpus.synthetic}speakers: {correct / len(test):.0%}")


if __name__ == "__main__":
    main(*sys.argv[1:2])
