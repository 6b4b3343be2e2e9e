import numpy as np
import pytest

from cardiotrack import write_result
from cardiotrack.cli.main import main
from support.pulsing_tube import EVEN, positions, pulsing
from support.writers import read_frame


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_command_writes_the_wall_and_passes_the_warnings_on(capsys):
    write_result(pulsing(warnings=("The edges are faint.",)), "result")
    assert main(["wall", "result", "--steps", "40", "--unit", "m", "--output", "out"]) == 0
    printed = capsys.readouterr()
    assert printed.err == "cardiotrack: warning: The edges are faint.\n"
    assert "40 steps over a cycle of 0.8 s, in m." in printed.out
    np.testing.assert_allclose(read_frame("out/wall/0010.vtp")[1], positions(EVEN)[5] / 1000, atol=1e-9)


def test_an_open_recording_is_said_to_be_one(capsys):
    write_result(pulsing(closed=False), "result")
    assert main(["wall", "result", "--output", "out"]) == 0
    printed = capsys.readouterr()
    assert "not a closed cycle" in printed.err
    assert "19 steps over the recorded 0.76 s, in mm." in printed.out


def test_a_second_run_needs_overwrite(capsys):
    write_result(pulsing(), "result")
    command = ["wall", "result", "--steps", "2", "--output", "out"]
    assert [main(command), main(command), main([*command, "--overwrite"])] == [0, 2, 0]
    assert "add --overwrite" in capsys.readouterr().err
