from itertools import groupby, product

import numpy as np
import pytest
import torch

from aurfront.asr.tdnn import mmi

BIGRAM = mmi.unit_bigram([(1, 2, 2), (2, 1), ()], 3)


def rows_of(path, rows):
    """The row that scores each frame: the last if a unit goes on, and else that of the unit before."""
    before = [next((unit for unit in reversed(path[:t]) if unit), 0) for t in range(len(path))]
    return [-1 if rows == 1 or (t and 0 < path[t] == path[t - 1]) else before[t] for t in range(len(path))]


def by_enumeration(scores, units):
    """The objective's two sums, from every path in turn."""
    own, every = [], []
    for path in product(range(3), repeat=len(scores)):
        heard = tuple(column for column, _ in groupby(path) if column)
        value = scores[range(len(path)), rows_of(path, scores.shape[1]), path].sum()
        value = value + np.log(BIGRAM[(0, *heard), (*heard, 0)]).sum()
        every.append(value)
        if heard == units:
            own.append(value)
    return torch.stack(own).logsumexp(0), torch.stack(every).logsumexp(0)


@pytest.mark.parametrize("rows", [1, 4], ids=["phones", "biphones"])
@pytest.mark.parametrize("units", [(), (1,), (2, 2), (1, 2, 1), (1, 1, 1), (1, 2, 1, 2, 1)])
def test_objective_and_occupancies_equal_the_sums_over_all_paths(units, rows):
    scores = torch.tensor(np.random.default_rng(0).normal(0, 2, (5, rows, 3)), requires_grad=True)
    sums = by_enumeration(scores, units)
    value, *occupancies = mmi.objective(scores.detach().numpy(), units, BIGRAM)
    assert value == pytest.approx((sums[0] - sums[1]).item())
    for occupancy, total in zip(occupancies, sums, strict=True):
        np.testing.assert_allclose(
            occupancy, torch.autograd.grad(total, scores, retain_graph=True)[0], atol=1e-6
        )


@pytest.mark.parametrize("units", [(), (1,), (2, 2), (1, 2, 1), (1, 1, 1), (1, 2, 1, 2, 1)])
def test_the_gradient_mixes_in_that_of_ctc(units):
    logits = torch.tensor(np.random.default_rng(0).normal(0, 2, (5, 3)), requires_grad=True)
    shared = logits.log_softmax(-1)
    scores = shared[:, None]
    wanted, total = by_enumeration(scores, units)
    ctc = torch.nn.functional.ctc_loss(shared, torch.tensor(units), (5,), (len(units),), reduction="sum")
    expected = torch.autograd.grad(0.75 * (total - wanted) + 0.25 * ctc, logits, retain_graph=True)[0]
    _, own, rivals = mmi.objective(scores.detach().numpy(), units, BIGRAM)
    torch.autograd.backward([scores, shared], list(map(torch.tensor, mmi.gradients(own, rivals, 0.25))))
    np.testing.assert_allclose(logits.grad, expected, atol=1e-6)


def test_a_transcript_too_long_for_its_frames_gives_no_gradient():
    assert mmi.frames_needed((1, 1, 2)) == 4
    value, own, rivals = mmi.objective(np.full((3, 1, 3), -np.log(3)), (1, 1, 2), BIGRAM)
    assert value == -np.inf
    assert not own.any()
    assert not rivals.any()


@pytest.mark.parametrize("rows", [1, 41])
def test_a_long_sentence_does_not_underflow_at_a_flat_start(rows):
    units = np.random.default_rng(0).integers(1, 40, 450)
    scores = np.full((1200, rows, 40), -np.log(40), np.float32)
    value, *occupancies = mmi.objective(scores, units, mmi.unit_bigram([units], 40))
    assert np.isfinite(value)
    np.testing.assert_allclose(np.sum(occupancies, axis=(2, 3)), 1, atol=1e-5)
