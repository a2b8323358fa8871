import time

from qxl.hosts.cli import progress


def test_only_long_work_shows_progress(monkeypatch, capsys):
    with progress.showing_progress("KM_QX"):
        pass
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    shown = ""
    with progress.showing_progress("KM_QX"):
        for _ in range(500):
            if shown := capsys.readouterr().err:
                break
            time.sleep(0.01)
    assert shown.startswith("KM_QX: working")
