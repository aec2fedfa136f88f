import os
import platform
import re
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import version

import nbformat
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import crm_core
from crm_core.cli import main
from crm_core.notebook.locations import NOTEBOOKS, paper_notebooks

ROOT = NOTEBOOKS.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_environment_yml_lists_the_same_dependencies():
    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    wanted = [*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["lab"], "pip"]
    wanted.append("python" + PROJECT["requires-python"])
    assert {entry for entry in listed if isinstance(entry, str)} == set(wanted)


def test_every_dependency_is_pinned_within_its_range():
    pins = re.findall(r"^([\w.-]+)==(\S+)", (ROOT / "constraints.txt").read_text(), re.M)
    groups = [PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()]
    for need in (Requirement(line) for group in groups for line in group):
        versions = [pinned for name, pinned in pins if name == canonicalize_name(need.name)]
        if need.name != PROJECT["name"]:
            assert versions and all(pinned in need.specifier for pinned in versions), need


def test_no_text_installs_the_package_by_its_bare_name():
    texts = [ROOT / "README.md", ROOT / "pyproject.toml", *ROOT.glob("docs/*.md")]
    texts += [*ROOT.glob("crm_core/**/*.py"), *NOTEBOOKS.rglob("*.ipynb")]
    bare = re.compile(r"""install (-\S+ )*\\?["']?crm[-_]core|crm-core\[""")
    assert [path for path in texts if bare.search(path.read_text("utf-8"))] == []


def test_versions_agree():
    cited = yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"]
    assert crm_core.__version__ == PROJECT["version"] == cited == version("crm-core")


@pytest.mark.parametrize(
    "page", ["README.md", "docs/library.md", "docs/auto.md", "docs/nearest.md"]
)
def test_python_examples_run(page, capsys):
    namespace = {}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S):
        exec(block, namespace)
    assert "converged" in capsys.readouterr().out


def do_the_handout(folder, run):
    """As a student, who has an empty environment `env` and the posted zip."""
    name = "a1_circumcenter"
    (folder / "source").mkdir()
    source = shutil.copy(NOTEBOOKS / "assignments" / f"{name}.ipynb", folder / "source")
    assert main(["assignments", f"--source={folder}/source", f"--classroom={folder}/room"]) == 0
    shutil.unpack_archive(folder / "room" / "handouts" / f"{name}.zip", folder)
    (line,) = re.findall(r"^ +python (.*)", (folder / "README.txt").read_text("utf-8"), re.M)
    run(
        "env/bin/python", *line.split(), PIP_CONSTRAINT=str(ROOT / "constraints.txt"), PIP_QUIET="1"
    )
    work = nbformat.read(folder / f"{name}.ipynb", 4)
    for cell, solved in zip(work.cells, nbformat.read(source, 4).cells, strict=True):
        cell.source = solved.source if cell.metadata.nbgrader.solution else cell.source
    nbformat.write(work, folder / "work.ipynb")
    run("env/bin/python", "-m", "papermill", "work.ipynb", "done.ipynb")


@pytest.mark.install
def test_a_handout_a_wheel_and_a_git_url_install_the_same_files_and_work(tmp_path):
    def run(*command, **env):
        subprocess.run(command, cwd=tmp_path, check=True, env=os.environ | env)

    def contents(files):
        return {path: path.read_bytes() for path in files if path.is_file()}

    def installed():
        patterns = "lib/*/*/crm_core/**/*", "share/jupyter/kernels/crm-core/*", "bin/crm-core"
        files = (path for pattern in patterns for path in (tmp_path / "env").glob(pattern))
        return contents(path for path in files if path.suffix != ".pyc")

    run(sys.executable, "-m", "build", "--outdir", "dist", ROOT)
    run(sys.executable, "-m", "venv", "env")
    do_the_handout(tmp_path, run)
    expected, pip = installed(), ["env/bin/python", "-m", "pip"]
    for source in f"git+{ROOT.as_uri()}", next(tmp_path.glob("dist/*.whl")):
        run(*pip, "install", "-q", "--force-reinstall", "--no-deps", source)
        assert expected and installed() == expected
    run("env/bin/crm-core", "notebooks", "mine")
    assert len(paper_notebooks(tmp_path / "mine")) == len(paper_notebooks())

    # The committed files were made on x86-64. Another BLAS kernel stands in for another machine.
    alike = platform.machine() == "x86_64"
    run(
        "env/bin/crm-core",
        "reproduce",
        "--out",
        "out",
        **{"OPENBLAS_CORETYPE": "Nehalem"} if alike else {},
    )
    fresh, committed = (
        {path.name: content for path, content in contents(folder.iterdir()).items()}
        for folder in (tmp_path / "out" / "figures", ROOT / "figures")
    )
    assert set(fresh) == set(committed)
    compared = [name for name in fresh if alike or name.endswith((".csv", ".tex"))]
    assert [name for name in compared if fresh[name] != committed[name]] == []
    executed = paper_notebooks(tmp_path / "out" / "notebooks")
    assert [path.name for path in executed] == [path.name for path in paper_notebooks()]
