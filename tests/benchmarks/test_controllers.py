import pytest


def test_without_stable_baselines_the_learner_is_shown_as_skipped(load, monkeypatch, tmp_path):
    controllers, sections = load("controllers"), load("controllers_study.learner_sections")
    monkeypatch.setattr(controllers.learner, "installed", lambda: False)
    report = controllers.Report("controllers", tmp_path, quick=True)
    sections.learner_section(
        report, controllers.QUICK, {}, sections.training_jobs(controllers.QUICK)
    )
    assert "skipped" in report.parts[-1] and not report.findings


def test_the_finding_counts_a_single_seed_that_beats_the_constant_acceleration(load):
    sections = load("controllers_study.learner_sections")
    row = {"case": "window", sections.LATE: 0.93, sections.CONSTANT: 0.082}
    said = sections.finding_on_seeds([row | {"a": 0.12, "b": 1.3, "c": 0.074}], "abc")
    assert "late braking in 2 of 3 runs, and the best constant acceleration in 1." in said
    assert "0.074 to 1.3 s on window (0.93 s and 0.082 s)" in said


def test_no_two_seeds_share_a_stream_and_none_draws_the_unseen_starts(load):
    pytest.importorskip("stable_baselines3")
    learner, streams = (
        load("controllers_study.learner"),
        {load("controllers_study.episodes").UNSEEN_STREAM},
    )
    for seed in range(3):
        envs = learner.untrained("window", seed).get_env()
        envs.reset()
        streams.update(envs.get_attr("np_random_seed"))
    assert len(streams) == 3 * learner.ENVIRONMENTS + 1
