"""One matrix, however it was saved."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat
from scipy.sparse import csc_array

from netalloc import InputError, load_gains, load_scenario, load_trace

GAIN = np.array([[4, 0.5, 0.25], [0.125, 2, 0.75], [1.5, 0.0625, 8]])
SLOTS = np.stack([GAIN, 2 * GAIN, GAIN.T, 3 * GAIN])
LONG = pd.DataFrame([(*at, SLOTS[at]) for at in np.ndindex(SLOTS.shape)], columns=["slot", "rx", "tx", "gain"])
SQUARED = {"gains": {"columns": {"gain": "magnitude_squared"}}}


def headed(heading, values):
    return lambda path: LONG.drop(columns="gain").assign(**{heading: values.ravel()}).to_csv(path, index=False)


def matrix(scenario):
    return np.stack([link.gains.values for link in scenario.links], axis=-2)


@pytest.mark.parametrize(
    ("name", "save", "options", "expected"),
    [
        ("a.npy", lambda path: np.save(path, GAIN), {}, GAIN),
        ("a.npy", lambda path: np.save(path, SLOTS), {}, SLOTS),
        ("a.npy", lambda path: np.save(path, 1j * np.sqrt(SLOTS)), {}, SLOTS),
        ("a.npy", lambda path: np.save(path, np.sqrt(GAIN.T)), {"unit": "amplitude", "axes": "tx,rx"}, GAIN),
        ("a.npz", lambda path: np.savez(path, a=GAIN.T, b=-10 * np.log10(GAIN)), {"sheet": "b", "unit": "loss"}, GAIN),
        ("a.mat", lambda path: savemat(path, {"H": SLOTS.transpose(1, 2, 0), "K": 3}), {}, SLOTS),
        ("a.csv", lambda path: np.savetxt(path, 10 * np.log10(GAIN), delimiter=","), {"unit": "dB"}, GAIN),
        ("a.txt", lambda path: np.savetxt(path, SLOTS.reshape(-1, 3)), {"axes": "slot,rx,tx"}, SLOTS),
        ("a.csv", pd.DataFrame(GAIN).to_csv, {}, GAIN),
        ("a.csv", lambda path: pd.DataFrame(GAIN).to_csv(path, index=False), {}, GAIN),
        ("a.csv", lambda path: pd.DataFrame(GAIN, [*"abc"], [*"abc"]).to_csv(path, sep=";", decimal=","), {}, GAIN),
        ("a.csv", lambda path: LONG.iloc[::-1].to_csv(path, index=False), {}, SLOTS),
        ("a.csv", pd.DataFrame(GAIN.T, pd.Index([*"abc"], name="tx"), [*"abc"]).to_csv, {}, GAIN),
        ("a.csv", pd.DataFrame(GAIN.T, pd.Index([*"abc"], name="Tx\\Rx"), [*"abc"]).to_csv, {}, GAIN),
        ("a.csv", pd.DataFrame(GAIN.T, ["tx a", "tx b", "tx c"], [*"abc"]).to_csv, {}, GAIN),
        ("a.csv", pd.DataFrame(GAIN.T, [*"abc"], ["rx a", "rx b", "rx c"]).to_csv, {}, GAIN),
        ("a.csv", pd.DataFrame(GAIN, ["rx1", "rx2", "rx3"], ["tx1", "tx2", "tx3"]).to_csv, {}, GAIN),
        ("a.csv", pd.DataFrame(GAIN, [*"abc"], [*"abc"])[[*"cab"]].to_csv, {}, GAIN),
        ("a.csv", pd.DataFrame(GAIN, ["rx1", "rx2", "rx3"], ["Tx 1", "Tx 2", "Tx 3"]).iloc[:, ::-1].to_csv, {}, GAIN),
        ("a.csv", pd.DataFrame(GAIN, [10, 20, 30], [10, 20, 30])[[20, 30, 10]].to_csv, {}, GAIN),
        ("a.csv", pd.DataFrame(GAIN.T, pd.Index([7, 8, 9], name="tx"), [7, 8, 9]).to_csv, {}, GAIN),
        ("a.csv", headed("magnitude_squared", SLOTS), {"mapping": SQUARED}, SLOTS),
        ("a.csv", headed("gain_db", 10 * np.log10(SLOTS)), {}, SLOTS),
        ("a.csv", headed("Path loss (dB)", -10 * np.log10(SLOTS)), {}, SLOTS),
        ("a.csv", headed("amplitude", SLOTS), {"unit": "linear"}, SLOTS),
        ("a.npy", lambda path: np.save(path, SLOTS[:1]), {}, SLOTS[:1]),
    ],
)
def test_forms(name, save, options, expected, tmp_path):
    save(tmp_path / name)
    assert matrix(load_gains(tmp_path / name, **options)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("5,-2\n3,4\n", "-2.*--unit db"),
        ("5,2\n3,4\n5,6\n7,8\n", r"shape \(4, 2\)"),
        ("rx,tx,magnitude_squared\n1,1,1\n", "no column gives the gain"),
        (",a,b\ntx1,1,2\ntx2,3,4\n", "Label .* alike"),
        (",tx2,tx1\nfirst,1,2\nrx2,3,4\n", "Label .* alike"),
        (",a,b\na,1,2\nb,3,4\nb,5,6\na,7,8\n", "Label .* each slot"),
        ("rx,tx,gain\n1,1,1\n1,2,1\n2,2,1\n", "each pair"),
    ],
)
def test_faults(text, message, write):
    with pytest.raises(InputError, match=message):
        load_gains(write(text))


@pytest.mark.parametrize("text", ["5,2,1\n3,4,-2\n7,8,9\n", "5,2,1\n3,4,\n7,8,9\n"])
def test_a_bad_gain_is_placed(text, write):
    with pytest.raises(InputError, match=r"row 2|receiver 2, transmitter 3"):
        load_gains(write(text))


@pytest.mark.parametrize("sheet", ["empty", "sparse"])
def test_empty_and_sparse_arrays_are_refused(sheet, tmp_path):
    savemat(tmp_path / "a.mat", {"empty": np.ones((0, 0)), "sparse": csc_array(GAIN), "full": GAIN})
    with pytest.raises(InputError, match="its matrices are 'full'"):
        load_gains(tmp_path / "a.mat", sheet=sheet)


def test_a_loss_that_is_given_as_a_gain_is_refused(cli, tmp_path):
    np.save(tmp_path / "loss.npy", 100 + GAIN)
    command = ("run", "loss.npy", "--gains", "--noise-floor", "-100dBm", "--policy", "full-power", "--slots", 1)
    refused = cli(*command, "--unit", "db")
    assert (refused.code, "is no likely gain, as db" in refused.err) == (2, True)
    assert cli(*command, "--unit", "loss").code == 0


def test_axes_that_are_given_win_over_the_labels(write):
    stacked = write("tx,a,b\na,1,2\nb,3,4\na,5,6\nb,7,8\n")
    assert matrix(load_gains(stacked, 1, axes="slot,tx,rx")).tolist() == [[[1, 3], [2, 4]], [[5, 7], [6, 8]]]
    assert matrix(load_gains(stacked, 1, axes="slot,rx,tx")).tolist() == [[[1, 2], [3, 4]], [[5, 6], [7, 8]]]


def test_a_cube_or_a_square_is_not_guessed_at(tmp_path):
    np.save(tmp_path / "cube.npy", SLOTS[:3])
    np.save(tmp_path / "square.npy", GAIN)
    with pytest.raises(InputError, match="--axes slot,receiver,transmitter"):
        load_gains(tmp_path / "cube.npy")
    assert matrix(load_gains(tmp_path / "cube.npy", axes="slot,receiver,transmitter")) == pytest.approx(SLOTS[:3])
    with pytest.raises(InputError, match="--gains"):
        load_trace(tmp_path / "square.npy", 1e6, unit="linear")


def test_the_command_line_and_toml_give_shannons_rate(cli, write, tmp_path):
    np.save(tmp_path / "h.npy", SLOTS)
    own = np.einsum("tkk->tk", SLOTS)
    expected = 1e6 * np.log2(1 + own / (2 + SLOTS.sum(axis=2) - own)).sum(axis=1).mean()
    study = write('gains = "h.npy"\n[defaults]\nnoise_w = 2\nmax_power_w = 1\n', "study.toml")
    for arguments in ([study], ["h.npy", "--gains", "--noise-floor", "2W"]):
        found = cli("run", *arguments, "--policy", "full-power", "--no-best-fixed", "--json").json
        assert found["throughput_bps"] == pytest.approx(expected)
    found = cli("compare", "h.npy", "--gains", "--noise-floor", "2W", "--policy", "full-power", "--json").json
    assert found["policies"][0]["throughput_bps"] == pytest.approx(expected)
    listed = write("name,target_bps\na,1\nb,2\nc,3\n")
    named = load_scenario(write(f'links = "{listed.name}"\n[gains]\nfile = "h.npy"\n', "named.toml"))
    assert ([link.name for link in named.links], matrix(named).tolist()) == ([*"abc"], SLOTS.tolist())
