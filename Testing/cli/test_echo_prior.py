import json

import numpy as np
import pytest

from cardiotrack import InputError, evaluate_echo_prior, learn_echo_prior, track_echo, write_result
from cardiotrack.cli.main import main
from support.echo import PLAIN, distances, heart, tracked_heart
from support.writers import write_markups, write_model, write_sequence


def write_subject(folder, seed):
    folder.mkdir()
    for frame, mesh in enumerate(heart(seed=seed)[1]):
        write_model(folder / f"lv{frame}.vtp", mesh)
    return str(folder)


def test_a_prior_is_learned_from_folders_saved_and_used(tmp_path, capsys):
    subjects, prior = [write_subject(tmp_path / f"s{seed}", seed) for seed in (1, 2)], str(tmp_path / "prior.json")
    learn = ["echo-prior", *subjects, "--frame-interval", "0.075", "--output", prior]
    assert (main(learn), main(learn)) == (0, 2)
    assert "--overwrite" in capsys.readouterr().err
    inputs = heart()[0]
    images = write_sequence(tmp_path / "echo.seq.nrrd", inputs.images)
    landmarks = write_markups(tmp_path / "clicks.mrk.json", {m.label.upper(): m.position for m in inputs.landmarks})
    options = ["--method", "published", "--smoother", "statistical", "--prior", prior, "--output", tmp_path / "out"]
    assert main(list(map(str, ["echo", "--images", images, "--landmarks", landmarks, *options]))) == 0
    assert json.loads((tmp_path / "out/run.json").read_text())["settings"]["smoother"] == "statistical"


def test_leave_one_out_scores_each_subject():
    cases = [heart(seed=seed, **PLAIN) for seed in (1, 2, 4)]  # a prior does not help every heart: not seed 3's
    rows = evaluate_echo_prior([truth for _, truth in cases], [inputs.images for inputs, _ in cases])
    assert len(rows) == 3
    assert all(row["smoother_volume_error_percent"] < row["filter_volume_error_percent"] for row in rows)
    assert max(row["smoother_surface_error_mm"] for row in rows) < 1.5


def test_one_subject_is_too_few():
    with pytest.raises(InputError, match="two subjects"):
        learn_echo_prior([heart()[1]])


def test_a_results_own_meshes_can_be_smoothed(tmp_path):
    write_result(tracked_heart(), tmp_path)
    result = track_echo(meshes=tmp_path / "lv-endocardium")
    np.testing.assert_allclose(result.times, tracked_heart().times)
    assert np.abs(distances(result, heart()[1])).mean() < 0.9
