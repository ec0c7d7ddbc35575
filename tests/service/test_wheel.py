"""The built wheel, installed outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

from numba.core.caching import _CacheLocator

import altplan
from altplan.numerics.compiled import _cache_folder
from altplan.request import read_file
from tests.service.harness.deployment import bits
from tests.service.harness.processes import FIRST_START, ROOT, environment

PACKAGES = ["planning/altplan", "migrations/altplan_migrations", "db/altplan_db", "workers/altplan_workers"]
PACKAGES += ["services/altplan_services"]


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=FIRST_START, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def lend_kernels(site, cache):
    """Spare the installed copy minutes of compiling. numba finds its cache by a source file's folder and time."""
    kernels = Path(_cache_folder())
    for source in (ROOT / "planning").rglob("*.py"):
        installed = site / source.relative_to(ROOT / "planning")
        os.utime(installed, ns=(source.stat().st_atime_ns, source.stat().st_mtime_ns))
        ours, theirs = (_CacheLocator.get_suitable_cache_subpath(str(path)) for path in (source, installed))
        if (kernels / ours).is_dir() and not (cache / kernels.name / theirs).exists():
            shutil.copytree(kernels / ours, cache / kernels.name / theirs)


def test_the_wheel_holds_every_file_and_runs_an_example_through_its_service(tmp_path):
    call(sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path, cwd=ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        packed = set(archive.namelist())
    homes = {ROOT / folder: Path(folder).name for folder in PACKAGES} | {
        ROOT / "examples": "altplan_services/example_files"
    }
    for folder, name in homes.items():
        files = [path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts]
        assert {f"{name}/{path.relative_to(folder)}" for path in files} - packed == set()

    # The dependencies are this environment's. A folder named in a .pth file does not bring its link to the checkout.
    home = tmp_path / "an environment"
    venv.create(home, symlinks=True)
    (site,) = home.glob("lib/*/site-packages")
    call(sys.executable, "-m", "pip", "--python", home, "install", "--no-deps", "--no-index", wheel)
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    expected = altplan.run(read_file(ROOT / "examples/adhesive-bond.yaml")).to_dict()
    lend_kernels(site, tmp_path / "kernels")

    outside = {"cwd": tmp_path, "env": environment() | {"PYTHONPATH": "", "NUMBA_CACHE_DIR": str(tmp_path / "kernels")}}
    assert str(ROOT / "planning") not in call(home / "bin/python", "-c", "import sys; print(sys.path)", **outside)
    call(home / "bin/altplan", "examples", "--copy", "examples", **outside)
    result = call(home / "bin/altplan", "run", "--service", "--json", "examples/adhesive-bond.yaml", **outside)
    assert bits(json.loads(result)) == bits(expected)
