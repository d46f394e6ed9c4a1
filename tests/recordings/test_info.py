import json
import os

import pytest

from emgstream.recordings import load_recording
from tests.recordings.files import NAMES, ROWS, lines, refusal, signal, write
from tests.support import emgstream


def test_json_and_flags():
    path = write(lines(signal(4), NAMES))
    facts = json.loads(emgstream("info", path, "--json", "--fs", 250, "--columns", "1-3").stdout)
    assert [facts[key] for key in ("channels", "fs", "samples")] == [3, 250.0, ROWS]
    assert (facts["classes"], facts["rest"]) == (["rest", "hand open", "fist"], "rest")


def test_text_says_what_was_chosen_and_is_safe_for_any_terminal():
    path = write(["time,é\x1b[2J,acc_x", *lines(range(0, 5 * ROWS, 5), signal(2))])
    shown = emgstream("info", path, env=os.environ | {"PYTHONIOENCODING": "ascii"}).stdout
    assert "200 Hz" in shown
    assert r"EMG: column 2 (\xe9\x1b[2J). Left out: column 3 (acc_x)" in shown


def test_a_refusal_is_one_line():
    done = emgstream("info", write(lines(signal(2))), expect=2)
    assert (done.stdout, done.stderr.count("\n")) == ("", 1)
    assert "--fs" in done.stderr


@pytest.mark.parametrize(
    ("name", "channels", "fs", "samples", "classes"),
    [
        ("formats/biopatrec.mat", 4, 2000, 360_000, 11),
        ("formats/ninapro_db1.mat", 10, None, 101_014, 13),
        ("formats/openbci_gui.txt", 8, 250, 1500, 0),
        ("formats/brainflow_cyton.csv", 8, 250, 1000, 0),
        ("formats/delsys_trigno.csv", 2, 1259.259, 2519, 0),
        ("formats/opensignals.txt", 1, 1000, 5000, 0),
        ("formats/title_rows_bom.csv", 1, 2000.3556, 4000, 0),
        ("formats/uneven_time_labels.txt", 8, 1000, 8000, 3),
        ("formats/torn_rows.txt", 8, None, 2000, 2),
        ("formats/libemg_folder", 8, None, 6270, 5),
        ("formats/spikerbox.wav", 1, 10_000, 198_014, 0),
        ("formats/bids_emg.edf", 6, 2000, 2000, 0),
        ("formats/minimal.xdf", 3, 10, 9, 5),
        ("formats/empty_streams.xdf", 1, 1, 10, 0),
        ("basic_hand/female_1.mat", 2, None, 540_000, 6),
    ],
)
def test_public_files(data, name, channels, fs, samples, classes):
    recording = load_recording(data / name, default_fs=123)
    assert (recording.emg.shape, recording.fs) == ((samples, channels), fs or 123)
    assert len(recording.classes) == classes


def test_damaged_public_files(data):
    assert "malformed" in refusal(data / "formats/malformed_header.edf")
    notes = load_recording(data / "formats/torn_rows.txt", 200).notes
    assert "Torn rows, read as gaps: lines 1032, 1033." in notes
