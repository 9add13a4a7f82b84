import copy
import multiprocessing
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import torch
import torchaudio
from torch.testing import assert_close
from torch.utils.data import DataLoader

from aurfront import limits
from aurfront.ear import EarParams
from aurfront.errors import InputError
from aurfront.features import Cepstra, Deltas, NeurogramStream
from aurfront.transforms import AuditoryFeatures, Features, Neurogram

NOISE = 0.1 * torch.randn(2, 1600, generator=torch.Generator().manual_seed(0))


def assert_same(ours, expected):
    assert_close(ours, expected, rtol=0, atol=0)


def test_features_are_the_cepstra_and_deltas_of_each_neurogram():
    neurograms = [Neurogram(population=name)(NOISE[0]).numpy() for name in ("hsr", "octopus")]
    expected = np.concatenate([Deltas()(Cepstra(12)(each)) for each in neurograms])
    assert_same(AuditoryFeatures()(NOISE[0]), torch.from_numpy(expected))
    assert Neurogram().cf.shape == (len(neurograms[0]),) == (91,)


@pytest.mark.parametrize("samples", [15999, 16000, 16001, 16080])
def test_the_frames_are_torchaudios(samples):
    waveform, neurogram = NOISE[0].repeat(11)[:samples], Neurogram(16000.0)
    theirs = torchaudio.transforms.Spectrogram(hop_length=160)(waveform).shape[-1]
    assert neurogram(waveform).shape[-1] == neurogram.frame_lengths(torch.tensor(samples)) == theirs
    assert Features(front_end="mfcc")(waveform).shape[-1] == theirs


def test_frame_lengths_do_not_overflow_small_integers():
    assert Neurogram(48000).frame_lengths(torch.tensor([48000 * 3600], dtype=torch.int32)) == 360001


def test_stereo_is_two_mono_calls_and_its_transpose_gets_a_hint():
    assert_same(AuditoryFeatures()(NOISE), torch.stack([AuditoryFeatures()(each) for each in NOISE]))
    with pytest.raises(InputError, match="transpose"):
        AuditoryFeatures()(NOISE.T)


def test_padding_stays_out_of_the_level():
    padded = AuditoryFeatures()(NOISE, torch.tensor([480, 1600]))
    assert_same(padded[0, :, :4], AuditoryFeatures()(NOISE[0, :480]))
    assert not padded[0, :, 4:].any()


def test_a_sine_of_20_millipascals_is_heard_at_60_db():
    sine = 0.02 * 2**0.5 * torch.sin(2 * torch.pi * 1000 * torch.arange(4800) / 16000)
    assert_close(Neurogram(level_db=None)(sine), Neurogram(level_db=60)(sine * 7), rtol=0.01, atol=1)


def test_a_stream_gives_the_neurogram_in_pascals():
    stream = NeurogramStream(population="octopus")
    parts = [*map(stream.process, np.split(NOISE[0].numpy(), [7, 900])), stream.finish()]
    assert_same(torch.from_numpy(np.hstack(parts)), Neurogram(population="octopus", level_db=None)(NOISE[0]))


@pytest.mark.parametrize("constant", [0.0, 0.3])
def test_digital_silence_stays_silence(constant):
    assert_close(Neurogram()(torch.full((800,), constant)), torch.full((91, 6), 29.2), rtol=0, atol=0.1)


def test_an_offset_changes_little():
    assert_close(Neurogram()(NOISE + 10), Neurogram()(NOISE), rtol=0, atol=0.1)


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16, torch.float64])
def test_other_floats_give_the_float32_result(dtype):
    waveform = NOISE.to(dtype)
    assert_close(Neurogram().to(dtype)(waveform), Neurogram()(waveform.float()), rtol=0, atol=0.02)


@pytest.mark.parametrize("level_db", [None, 50])
def test_int16_is_scaled_as_audio_libraries_do(level_db):
    pcm = (NOISE * 32768).to(torch.int16)
    pcm[:, 500] = -32768
    assert_same(Neurogram(level_db=level_db)(pcm), Neurogram(level_db=level_db)(pcm / 32768))


def test_no_gradient_flows_through():
    features = Neurogram()(NOISE.clone().requires_grad_())
    assert not features.requires_grad
    assert_same(features, Neurogram()(NOISE))


@pytest.mark.parametrize(
    ("waveform", "message"),
    [
        (torch.zeros(0), "empty"),
        (torch.tensor([0.0, torch.nan]), "sample 1 is not finite"),
        (torch.tensor([-torch.inf]), "sample 0 is not finite"),
        (torch.tensor([32767.0, -32768.0]), "184 dB SPL"),
        (torch.zeros(9, dtype=torch.int64), "convert them"),
        (np.zeros(9), "expected a tensor"),
    ],
)
def test_unusable_sound_is_refused_and_the_next_call_is_unharmed(waveform, message):
    transform = AuditoryFeatures(level_db=None)
    before = transform(NOISE[0])
    with pytest.raises(InputError, match=message):
        transform(waveform)
    assert_same(transform(NOISE[0]), before)


@pytest.mark.parametrize(
    "options",
    [
        {"sample_rate": 16},
        {"sample_rate": 16000.5},
        {"sample_rate": limits.MAX_SAMPLE_RATE_HZ + 1},
        {"level_db": limits.MAX_LEVEL_DB + 1},
        {"fibers": limits.MAX_FIBERS + 1},
        {"fibers": 0},
        {"streams": ()},
        {"streams": ("hsr", "octopi")},
        {"n_ceps": 92},
        {"deltas": "no"},
        {"offset_adaptation": "off"},
        {"seed": 0.5},
    ],
    ids=str,
)
def test_a_wrong_option_is_refused_when_the_module_is_made(options):
    with pytest.raises(InputError):
        AuditoryFeatures(**options)


SHARED_OPTIONS = [
    {"sample_rate": 16100},
    {"level_db": 70},
    {"level_db": None},
    {"fibers": 4},
    {"offset_adaptation": False},
    {"params": EarParams().replace(hsr={"pool_size": 9})},
]


@pytest.mark.parametrize(
    ("transform", "options"),
    [
        *((transform, options) for transform in (Neurogram, AuditoryFeatures) for options in SHARED_OPTIONS),
        *((Neurogram, {"population": name}) for name in ("msr", "lsr", "octopus", "bushy", "stellate")),
        *((AuditoryFeatures, options) for options in ({"streams": "hsr"}, {"n_ceps": 13}, {"deltas": False})),
        (AuditoryFeatures, {"seed": 1}),
    ],
)
def test_each_option_changes_the_output(transform, options):
    assert not torch.equal(transform(**options)(NOISE[0]), transform()(NOISE[0]))


def test_the_seed_matters_only_to_spikes():
    assert_same(Neurogram(seed=1)(NOISE), Neurogram()(NOISE))
    assert not torch.equal(Neurogram(fibers=4, seed=1)(NOISE), Neurogram(fibers=4)(NOISE))


def test_a_used_module_has_no_state_and_can_be_copied():
    transform = AuditoryFeatures(seed=3)
    features = transform(NOISE)
    assert not transform.state_dict()
    for twin in (pickle.loads(pickle.dumps(transform)), copy.deepcopy(transform)):
        assert_same(twin(NOISE), features)


@pytest.fixture
def two_threads():
    before = torch.get_num_threads()
    torch.set_num_threads(2)
    yield
    torch.set_num_threads(before)


def test_one_module_serves_two_jobs_at_once(two_threads):
    transform, batches = AuditoryFeatures(), [NOISE, NOISE.flip(1)] * 2
    with ThreadPoolExecutor(2) as jobs:
        assert_same(list(jobs.map(transform, batches)), list(map(transform, batches)))


@pytest.mark.parametrize("method", sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods())))
def test_workers_agree_with_a_parent_that_has_already_run(method, two_threads):
    transform = AuditoryFeatures()
    expected = transform(NOISE)
    options = {"num_workers": 2, "multiprocessing_context": method, "timeout": 300}
    assert_same(
        torch.stack(list(DataLoader(NOISE, batch_size=None, collate_fn=transform, **options))), expected
    )


def network():
    torch.manual_seed(0)
    return torch.nn.Sequential(AuditoryFeatures(), torch.nn.Conv1d(72, 3, 3))


def test_a_network_after_it_trains_under_autocast():
    model = network()
    with torch.autocast("cpu", torch.bfloat16):
        features, output = model[0](NOISE), model(NOISE)
    output.sum().backward()
    assert_same(features, model[0](NOISE))
    assert output.dtype == torch.bfloat16
    assert model[1].weight.grad.any()


def test_a_compiled_network_gives_the_same_result_at_any_length():
    model = network()
    compiled = torch.compile(model, backend="aot_eager")  # traces as the default does, with no C++ compiler
    for waveform in (NOISE, NOISE[:, :900]):
        assert_close(compiled(waveform), model(waveform))
    compiled(NOISE).sum().backward()
    assert model[1].weight.grad.any()
