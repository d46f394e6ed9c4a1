import codecs
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from emgstream import InputError, load_config
from emgstream.cli.options import command_config
from emgstream.config.presets import PRESETS
from emgstream.config.schema import Config
from tests.rig import config
from tests.support import ROOT

INTERFACE = """
preset = "default"
[source]
driver = "serial"
port = "/dev/ttyACM0"
protocol = "lines"
fs = 1000
channels = 8
[electrodes]
layout = "ring"
[window]
length_ms = 150
increment_ms = 25
[model]
path = "Zoë.model"
[adaptation]
enabled = false
[service]
state_dir = "state"
[outputs.arm]
driver = "udp"
address = "127.0.0.1:9000"
format = "json"
"""


def write(path, text):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, "utf-8")
    return path


def test_the_search_order(tmp_path, monkeypatch):
    def found(given=None):
        return command_config(given, None).control.vote

    write("xdg-config/emgstream/config.toml", "control.vote = 11")
    assert found() == 11
    write("config.toml", "control.vote = 12")
    assert found() == 12
    monkeypatch.setenv("EMGSTREAM_CONFIG", str(write(tmp_path / "named.toml", "control.vote = 13")))
    assert found() == 13
    assert found(write("given.toml", "control.vote = 14")) == 14
    assert load_config().control == config().control != command_config(None, None).control


def test_a_named_config_that_is_absent_is_an_error(monkeypatch):
    write("config.toml", "")
    with pytest.raises(InputError, match=r"absent\.toml"):
        command_config(Path("absent.toml"), None)
    monkeypatch.setenv("EMGSTREAM_CONFIG", "gone.toml")
    with pytest.raises(InputError, match=r"gone\.toml"):
        command_config(None, None)


def test_paths_in_a_file_are_relative_to_it_and_those_in_flags_to_the_working_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    text = """
        model.path = "../a.model"
        service.state_dir = "~/state"
        source = {driver = "replay", path = "take.npz"}
        outputs.log = {driver = "file", path = "log.jsonl"}
    """
    file = write("lab/config.toml", text)
    loaded = load_config(file)
    assert loaded.model.path.resolve() == tmp_path / "a.model"
    assert loaded.service.state_dir == tmp_path / "home/state"
    assert loaded.source.path == tmp_path / "lab/take.npz"
    assert loaded.outputs["log"].path == tmp_path / "lab/log.jsonl"
    assert load_config(file, ["model.path=b.model"]).model.path.resolve() == tmp_path / "b.model"


def test_flags_beat_the_file_which_beats_the_preset():
    file = write(
        "c.toml", 'preset = "chen2013"\nclassifier.name = "selda"\ncontrol = {vote = 3, ttl_ms = 99}'
    )
    loaded = load_config(file, ["control.vote=4", "control.vote = 5"])
    assert (loaded.features.names, loaded.classifier.name) == (("cepstrum",), "selda")
    assert (loaded.control.vote, loaded.control.ttl_ms) == (5, 99)
    assert load_config(file, {"preset": "default"}).features == config().features


def test_a_flag_is_a_toml_value_or_a_bare_string():
    loaded = config(
        *("adaptation.enabled=false", "window.length_ms=1.5e2", 'features.names=["mav", "wl"]'),
        *('electrodes.layout="ring"', "model.path=a=b c.model", "service.state_dir=2024"),
        *("outputs.arm.driver=udp", "outputs.arm.address=127.0.0.1:9000"),
    )
    assert (loaded.adaptation.enabled, loaded.window.length_ms) == (False, 150)
    assert (loaded.features.names, loaded.electrodes.layout) == (("mav", "wl"), "ring")
    assert (loaded.model.path.name, loaded.service.state_dir.name) == ("a=b c.model", "2024")
    assert list(loaded.outputs) == ["arm"]


def test_a_tilde_that_names_no_user_is_kept_as_a_shell_would():
    assert config("model.path=~draft.model").model.path.name == "~draft.model"


def test_a_flag_can_replace_the_file_s_source():
    loaded = load_config(write("c.toml", INTERFACE), ["source.driver=replay", "source.path=take.npz"])
    assert (loaded.source.driver, loaded.source.path.name) == ("replay", "take.npz")


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("window.lenght_ms=100", "window.lenght_ms.*Did you mean window.length_ms"),
        ("windw.length_ms=100", "windw.*Did you mean window"),
        ("control.layout=ring", "Did you mean electrodes.layout"),
        ("length_ms=100", "Did you mean window.length_ms"),
        ("source.chanels=4", "Did you mean source.channels"),
        ("source.port=/dev/ttyACM0", "source.port.*serial"),
        ("source.driver=serail", "Did you mean serial"),
        ("preset=chen", "Did you mean chen2013"),
        ("file=x", "Unknown config key file"),
        ("outputs.arm.address=127.0.0.1:9000", "outputs.arm.driver is missing"),
        ("window=5", "window must be a table"),
        ("source=5", "source must be a table"),
        ("window.length_ms", "section.key=value"),
        ("window.length_ms=0", "window.length_ms = 0.*20"),
        ("window.length_ms=nan", "window.length_ms"),
        ("window.increment_ms=fast", "window.increment_ms"),
        ("control.min_confidence=90", "control.min_confidence = 90.*1"),
        ("control.min_confidence=false", "control.min_confidence"),
        ("control.vote=2.5", "control.vote"),
        ("electrodes.layout=circle", "electrodes.layout.*ring"),
        ("filter.notch_hz=55", "filter.notch_hz.*50"),
        ("model.path=", "model.path"),
    ],
)
def test_a_bad_key_or_value_gets_one_line_that_names_it_and_the_remedy(key, words):
    with pytest.raises(InputError, match=words) as caught:
        config(key)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("preset", PRESETS)
def test_each_preset_sets_its_keys(preset):
    dumped = config(f"preset={preset}").model_dump(mode="json")
    assert dumped["preset"] == preset
    assert all(keys.items() <= dumped[section].items() for section, keys in PRESETS[preset].items())


@pytest.mark.parametrize(
    "encode",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: codecs.BOM_UTF16_LE + text.encode("utf-16-le"),
        lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: "# 5 µV\n".encode("cp1252") + text.encode(),
    ],
)
def test_a_file_reads_the_same_however_an_editor_saved_it(encode):
    file = write("c.toml", INTERFACE)
    plain = load_config(file)
    file.write_bytes(encode(INTERFACE))
    assert load_config(file) == plain
    assert (plain.window.length_ms, plain.model.path.name) == (150, "Zoë.model")


@pytest.mark.parametrize(
    ("content", "words"), [(b"\n[window\n", "line 2"), (INTERFACE.encode("cp1252"), "UTF-8")]
)
def test_a_broken_file_is_named(content, words):
    Path("c.toml").write_bytes(content)
    with pytest.raises(InputError, match=rf"c\.toml.*{words}"):
        load_config("c.toml")


def test_the_shipped_config_is_valid_and_uses_the_simulator():
    assert load_config(ROOT / "config.toml").source.driver == "simulator"


@pytest.mark.parametrize("section", Config.model_fields)
@given(data=st.data())
def test_no_flag_raises_anything_but_an_input_error(section, data):
    keys = getattr(Config.model_fields[section].annotation, "model_fields", {"arm": 0, "arm.driver": 0})
    key = data.draw(st.sampled_from([section, *(f"{section}.{name}" for name in keys)]))
    odd = ["[]", "{}", "[[1]]", "{a=1}", "true", "-1", "inf", "1e400", "2024-01-01", "12:00:00", "~"]
    value = data.draw(st.sampled_from(odd) | st.text(max_size=8))
    with suppress(InputError):
        assert isinstance(config(f"{key}={value}"), Config)
