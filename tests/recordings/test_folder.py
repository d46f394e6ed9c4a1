import json
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

from emgstream.recordings import load_recording
from tests.recordings.files import NAMES, lines, refusal, signal, write


def folder(template, classes):
    for repetition in (2, 10):
        for k, name in enumerate(classes):
            write(lines(signal(3, 20) + k + repetition), "takes/" + template.format(name, repetition))
    return "takes"


def order(recording):
    return [recording.classes[hold.label] for hold in recording.holds()]


@pytest.mark.parametrize(
    ("file", "content"),
    [
        (
            "metadata.json",
            {"gifs": False} | {n: {"class_idx": k, "class_name": n} for k, n in enumerate("ab")},
        ),
        ("collection_details.json", {"class_map": {"0": "a", "1": "b"}}),
    ],
)
@pytest.mark.parametrize("template", ["R_{1}_C_{0}.csv", "C_{0}_R_{1}_emg.csv"])
def test_libemg(template, file, content):
    path = folder(template, [0, 1])
    write(lines(signal(9)), "takes/C_0_R_2_imu.csv")
    Path(path, file).write_text(json.dumps(content))
    recording = load_recording(path, 200)
    assert order(recording) == ["a", "b", "a", "b"]
    assert_array_equal(recording.emg[-20:], signal(3, 20) + 1 + 10)
    assert len(set(recording.trials)) == 4


@pytest.mark.parametrize(
    ("template", "pattern"),
    [
        ("{0}_{1}.csv", None),
        ("s1-take{1}-{0}.txt", "*-take{rep}-{class}.txt"),
        ("{0}/{1}.csv", "{class}/{rep}"),
        ("{1}{0}.csv", r"(?P<rep>\d+)(?P<class>\w+)\.csv"),
    ],
)
def test_patterns(template, pattern):
    recording = load_recording(folder(template, ["hand_open", "rest"]), 200, pattern=pattern)
    assert order(recording) == ["hand_open", "rest"] * 2


def test_a_folder_for_each_class():
    assert sorted(order(load_recording(folder("{0}/t{1}.csv", "ab"), 200))) == ["a", "a", "b", "b"]


def test_files_with_labels_of_their_own_keep_them():
    for name in ("day_1", "night_1"):
        write(lines(signal(3), NAMES), f"takes/{name}.csv")
    assert order(load_recording("takes", 200)) == ["rest", "hand open", "fist"] * 2


def test_refusals_name_the_files_and_the_flag():
    path = folder("{1}{0}.csv", "ab")
    assert "--pattern" in refusal(path, fs=200)
    assert "2a.csv" in refusal(path, fs=200, pattern="x{class}")
    assert "not valid" in refusal(path, fs=200, pattern="(?P<class>")
    write(lines(signal(2)), "takes/3c.csv")
    assert "2a.csv has 3 channels, but 3c.csv has 2" in refusal(path, fs=200, pattern="{rep}{class}")
