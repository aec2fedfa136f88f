import pytest

from crm_core.notebook import locations


def test_an_installed_package_finds_the_assignments_in_the_projects_folder(tmp_path, monkeypatch):
    project = locations.NOTEBOOKS.parent
    monkeypatch.setattr(locations, "PACKAGE", tmp_path / "site-packages" / "crm_core")
    monkeypatch.chdir(tmp_path)
    assert locations.find_assignments() == project / "notebooks" / "assignments"

    monkeypatch.setattr(locations, "_installed_from", lambda: None)
    with pytest.raises(ValueError, match="--source"):
        locations.find_assignments()
    monkeypatch.chdir(project)
    assert locations.find_assignments() == project / "notebooks" / "assignments"


def test_each_notebook_that_the_manual_sweeps_is_found_by_its_name():
    assert locations.find_notebook("survey").parent.name == "replication"
    names = [path.stem for path in locations.public_files() if path.suffix == ".ipynb"]
    assert [locations.find_notebook(name).stem for name in names] == names
