import sys

import pytest

from evoplastic.plugins import user_code


@pytest.mark.parametrize("is_edited", [False, True])
def test_a_worker_runs_the_source_that_the_driver_imported(is_edited, tmp_path, monkeypatch):
    monkeypatch.setattr(user_code, "_bundles", {})
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))

    folder = tmp_path.resolve() / "lab"
    folder.mkdir()
    (folder / "task.py").write_text("from neighbouring_module import VALUE\n")
    (folder / "neighbouring_module.py").write_text("VALUE = 1\n")
    name = user_code.import_file(str(folder / "task.py")).__name__
    (bundle,) = user_code.bundles()

    # A worker has imported neither of them.
    del sys.modules[name], sys.modules["neighbouring_module"]
    if is_edited:
        (folder / "neighbouring_module.py").write_text("VALUE = 200\n")
    user_code.install(bundle)

    module = sys.modules.pop(name)
    del sys.modules["neighbouring_module"]
    assert module.VALUE == 1
    assert (module.__file__ == str(folder / "task.py")) == (not is_edited)
