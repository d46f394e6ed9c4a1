"""EDF, BDF, XDF and WAV."""

import gzip
import wave
from pathlib import Path

import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import wavfile

from emgstream.recordings import load_recording
from tests.recordings.files import ROWS, names_of, refusal, signal, write_xdf

EMG = signal(2)
STAMPS = 50 + np.arange(ROWS) / 100


def write_edf(kind="Edf", annotations=None, names=("EMG flexor", "EMG extensor"), extra=()):
    make = getattr(edfio, f"{kind}Signal")
    signals = [make(EMG[:, c], 100, label=name) for c, name in enumerate(names)]
    signals += [make(np.arange(30.0), 10, label="Acc X"), *extra]
    path = Path(f"take.{kind.lower()}")
    getattr(edfio, kind)(signals, annotations=annotations).write(path)
    return path


@pytest.mark.parametrize("kind", ["Edf", "Bdf"])
def test_annotations_label_their_duration(kind):
    notes = [(0, None, "Recording starts"), (0.5, 1, "fist"), (2, 0.5, "rest")]
    recording = load_recording(write_edf(kind, [edfio.EdfAnnotation(*note) for note in notes]))
    assert_allclose(recording.emg, EMG, atol=0.01)
    assert (recording.fs, recording.channel_names) == (100, ("EMG flexor", "EMG extensor"))
    assert names_of(recording) == [None] * 50 + ["fist"] * 100 + [None] * 50 + ["rest"] * 50 + [None] * 50


def test_annotations_with_no_duration_last_until_the_next():
    path = write_edf(annotations=[edfio.EdfAnnotation(1, None, "fist"), edfio.EdfAnnotation(2, None, "rest")])
    assert names_of(load_recording(path)) == [None] * 100 + ["fist"] * 100 + ["rest"] * 100


def test_a_status_channel_is_not_emg_but_can_be_the_labels():
    status = edfio.BdfSignal.from_digital(
        np.repeat([1, 2, 1], 100).astype(np.int32) + 2**20, 100, label="Status"
    )
    path = write_edf("Bdf", names=("A1", "A2"), extra=[status])
    assert load_recording(path).channels == 2
    assert names_of(load_recording(path, label_column="Status"))[::100] == ["1", "2", "1"]


def test_an_amplifier_that_calls_every_input_eeg():
    assert load_recording(write_edf(names=("EEG 1", "EEG 2"))).channels == 2


def test_an_edf_that_was_cut_off_gives_its_whole_records():
    path = write_edf()
    path.write_bytes(path.read_bytes()[:-9])
    recording = load_recording(path)
    assert len(recording.emg) == 200
    assert "not what its header declares" in recording.notes[-1]


def test_an_edf_header_that_is_one_byte_out_is_refused():
    path = write_edf()
    path.write_bytes(path.read_bytes()[:20] + path.read_bytes()[21:])
    assert "header is malformed" in refusal(path)


def test_xdf_takes_the_emg_stream_and_its_markers():
    path = write_xdf(
        ("cap", "EEG", 100, STAMPS, signal(5), ()),
        ("cues", "Markers", 0, [50.5, 52], ["fist", "rest"], ()),
        ("band", "EMG", 100, STAMPS, np.column_stack([EMG, STAMPS]), ("left", "right", "counter")),
    )
    Path("take.xdfz").write_bytes(gzip.compress(path.read_bytes()))
    for recording in (load_recording(path), load_recording("take.xdfz")):
        assert_array_equal(recording.emg, EMG)
        assert (recording.fs, recording.channel_names) == (100, ("left", "right"))
        assert names_of(recording) == [None] * 50 + ["fist"] * 150 + ["rest"] * 100
    assert load_recording(path, stream="cap", label_column="none").channels == 5


def test_xdf_with_two_likely_streams_lists_them():
    path = write_xdf(("left", "EMG", 100, STAMPS, EMG, ()), ("right", "EMG", 100, STAMPS, signal(3), ()))
    assert "1: 'left' (EMG, 100 Hz), 2: 'right'" in refusal(path)
    assert load_recording(path, stream="2").channels == 3


@pytest.mark.parametrize("dtype", ["uint8", "int16", "int32", "float32", "float64"])
def test_wav(dtype):
    samples = np.abs(signal(3) / 2).astype(dtype)
    wavfile.write("take.wav", 8000, samples)
    recording = load_recording("take.wav", columns="3,1")
    assert_array_equal(recording.emg, samples[:, [2, 0]])
    assert recording.fs == 8000


def test_24_bit_wav():
    samples = (EMG * 1000).astype("<i4")
    with wave.open("take.wav", "wb") as file:
        file.setparams((2, 3, 2000, 0, "NONE", ""))
        file.writeframes(samples.view(np.uint8).reshape(-1, 4)[:, :3].tobytes())
    assert_array_equal(load_recording("take.wav").emg, samples * 256)
