from itertools import groupby, product

import numpy as np
import pytest
import torch

from aurfront.asr.tdnn import mmi

BIGRAM = mmi.unit_bigram([(1, 2, 2), (2, 1), ()], 3)


def by_enumeration(scores, units):
    """The objective from every path in turn."""
    own, every = [], []
    for path in product(range(3), repeat=len(scores)):
        heard = tuple(column for column, _ in groupby(path) if column)
        value = scores[range(len(path)), path].sum() + np.log(BIGRAM[(0, *heard), (*heard, 0)]).sum()
        every.append(value)
        if heard == units:
            own.append(value)
    return torch.stack(own).logsumexp(0) - torch.stack(every).logsumexp(0)


@pytest.mark.parametrize("units", [(), (1,), (2, 2), (1, 2, 1), (1, 1, 1), (1, 2, 1, 2, 1)])
def test_objective_and_gradient_equal_the_sums_over_all_paths(units):
    logits = torch.tensor(np.random.default_rng(0).normal(0, 2, (5, 3)), requires_grad=True)
    scores = logits.log_softmax(-1)
    expected = by_enumeration(scores, units)
    ctc = torch.nn.functional.ctc_loss(scores, torch.tensor(units), (5,), (len(units),), reduction="sum")
    (0.75 * -expected + 0.25 * ctc).backward()
    value, gradient = mmi.objective(scores.detach().numpy(), units, BIGRAM, 0.25)
    assert value == pytest.approx(expected.item())
    np.testing.assert_allclose(gradient, logits.grad, atol=1e-6)


def test_a_transcript_too_long_for_its_frames_gives_no_gradient():
    assert mmi.frames_needed((1, 1, 2)) == 4
    value, gradient = mmi.objective(np.full((3, 3), -np.log(3)), (1, 1, 2), BIGRAM, 0.1)
    assert value == -np.inf
    assert not gradient.any()


def test_a_long_sentence_does_not_underflow_at_a_flat_start():
    units = np.random.default_rng(0).integers(1, 40, 450)
    bigram = mmi.unit_bigram([units], 40)
    value, gradient = mmi.objective(np.full((1200, 40), -np.log(40)), units, bigram, 0.1)
    assert np.isfinite(value)
    np.testing.assert_allclose(gradient.sum(axis=1), 0, atol=1e-5)
