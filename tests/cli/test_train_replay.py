import json
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

from emgstream import Decoder, Model, Recording, __version__
from emgstream.cli.main import COMMANDS
from emgstream.recordings import save_recording
from tests.rig import CHEN, FS, RING, calibration, simulated_model, wear
from tests.support import EMGSTREAM, emgstream

REPLAY = ("replay", "take.npz", "--model", "a.model")


@pytest.fixture
def lines():
    """What replaying take.npz with a.model should print."""
    emg = wear()[0][:6000]
    save_recording(Path("take.npz"), Recording(emg, float(FS)))
    simulated_model(CHEN).save("a.model")
    return [decision.to_json() for decision in Decoder(simulated_model(CHEN)).process(emg)]


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_help_lists_every_command_and_bad_usage_exits_2():
    assert set(COMMANDS) <= set(emgstream("--help").stdout.split())
    assert __version__ in emgstream("--version").stdout
    assert "trian" in emgstream("trian", expect=2).stderr


def test_train_writes_one_file_that_keeps_its_settings_and_prints_the_accuracy():
    save_recording(Path("take.npz"), calibration())
    printed = emgstream("train", "take.npz", "--model", "a.model", "--set", RING).stdout
    model = Model.load("a.model")
    assert f"Held-out accuracy: {model.report.accuracy:.1%}" in printed
    assert model.fingerprint == simulated_model(RING).fingerprint
    assert set(files()) == {Path("take.npz"), Path("a.model")}


def test_train_names_the_classes_that_it_confuses():
    recording = calibration()
    twin = replace(recording, classes=("rest", "twin", *recording.classes[2:]))
    save_recording(Path("one.npz"), recording)
    save_recording(Path("two.npz"), twin)
    Path("config.toml").write_text('preset = "chen2013"\nmodel.path = "b.model"')
    confusions = [
        line for line in emgstream("train", "one.npz", "two.npz").stdout.splitlines() if "Confused" in line
    ]
    assert confusions
    assert all("twin" in line and "open" in line for line in confusions)
    assert Model.load("b.model").pipeline.classifier.name == "seqda"


def test_replay_prints_only_decisions_opens_no_output_and_changes_no_file(lines):
    Path("config.toml").write_text(
        'model.path = "a.model"\nservice.state_dir = "state"\noutputs.log = {driver = "file", path = "log"}'
    )
    before = files()
    assert emgstream("replay", "take.npz").stdout.splitlines() == lines
    assert files() == before
    assert not Path("state").exists()


def test_replay_goes_on_through_several_recordings_with_no_window_across_a_join(lines):
    printed = [json.loads(line) for line in emgstream(*REPLAY, "take.npz").stdout.splitlines()]
    assert [decision["seq"] for decision in printed] == list(range(2 * len(lines)))
    assert [decision["sample"] for decision in printed[len(lines) - 1 :][:2]] == [6000, 6200]


def test_replay_ends_quietly_when_its_reader_leaves(lines):
    words = [*EMGSTREAM, *REPLAY, *["take.npz"] * 10]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert process.stdout.readline().strip() == lines[0]
        process.stdout.close()
        assert process.stderr.read() == ""


def test_expect_passes_on_stored_decisions_even_as_a_windows_shell_saves_them(lines):
    Path("stored").write_text("\r\n".join(lines), "utf-16")
    assert f"All {len(lines)}" in emgstream(*REPLAY, "--expect", "stored").stderr


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda lines: [*lines[:9], '{"class": "wave"}', '{"class": "wave"}'], "line 10"),
        (lambda lines: lines[:-1], "there are more"),
        (lambda lines: [*lines, lines[-1]], "end before"),
    ],
)
def test_expect_exits_1_at_the_first_difference(lines, change, words):
    Path("stored").write_text("\n".join(change(lines)))
    assert words in emgstream(*REPLAY, "--expect", "stored", expect=1).stderr


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("train take.npz", "--model"),
        ("train take.npz --model take.npz", "one of the recordings"),
        ("train take.npz --model absent/a.model", "no folder absent"),
        ("train take.npz --model a.model", "no labels"),
        ("train take.npz --model a.model --set window.lenght_ms=100", "window.length_ms"),
        ("replay take.npz --model take.npz", "not an emgstream model"),
        ("replay take.npz narrow.npz --model a.model", "narrow.npz has 4"),
        ("replay take.npz short.npz --model a.model", "short.npz has 50 samples"),
        ("replay take.npz --model a.model --set window.length_ms=100", "window.length_ms"),
        ("replay take.npz --model a.model --expect take.npz", "not a decision"),
    ],
)
def test_bad_input_gets_one_message_and_loses_nothing(lines, command, words):
    save_recording(Path("narrow.npz"), Recording(wear()[0][:500, :4], float(FS)))
    save_recording(Path("short.npz"), Recording(wear()[0][:50], float(FS)))
    before = files()
    done = emgstream(*command.split(), expect=2)
    (message,) = done.stderr.splitlines()
    assert words in message
    assert (done.stdout, files()) == ("", before)
