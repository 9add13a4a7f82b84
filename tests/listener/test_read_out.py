import json

import numpy as np
import pytest
import torch

from aurfront.listener import read_out
from aurfront.listener.attention import Attention
from aurfront.listener.network import Network
from aurfront.listener.periphery import Periphery
from aurfront.listener.read_out import ReadOut, find_read_out, load_read_out, read, save_read_out
from aurfront.support.errors import InputError


@pytest.fixture
def network():
    torch.manual_seed(0)
    network = Network(8)
    torch.nn.init.normal_(network.trust.weight, std=0.1)
    return network


@pytest.fixture
def nerve():
    rng = np.random.default_rng(0)
    return Periphery.named("N2").fire(rng.normal(0, 0.05, 24000), 16000, rng)


def test_blocks_leave_no_seams(network, nerve, monkeypatch):
    whole = read(network, nerve)
    monkeypatch.setattr(read_out, "_BLOCK_FRAMES", 40)
    np.testing.assert_allclose(read(network, nerve), whole, atol=1e-4)


def test_a_stored_read_out_is_the_same_and_a_damaged_one_is_refused(network, nerve, tmp_path):
    with pytest.raises(InputError, match="holds no read-out"):
        find_read_out(tmp_path)
    save_read_out(tmp_path, ReadOut(network, Attention(8)))
    found = find_read_out(tmp_path)
    np.testing.assert_allclose(read(load_read_out(*found).network, nerve), read(network, nerve), atol=0.02)
    load_read_out.cache_clear()
    (tmp_path / "read-out.safetensors").write_bytes(b"cut")
    with pytest.raises(InputError, match="missing or damaged"):
        load_read_out(*found)
    for text, message in ((json.dumps({"version": 2}), "newer format 2"), ("[1", "is damaged")):
        (tmp_path / "read-out.json").write_text(text)
        with pytest.raises(InputError, match=message):
            find_read_out(tmp_path)
