import os
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parent.parent


def test_a_wheel_from_the_sdist_runs_outside_the_checkout(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "sdist", "-d", tmp_path],
        cwd=ROOT,
        check=True,
    )
    (sdist,) = tmp_path.glob("*.tar.gz")
    site, pip = (
        tmp_path / "site",
        [sys.executable, "-m", "pip", "-q", "--disable-pip-version-check"],
    )
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir"]
    subprocess.run([*pip, "wheel", *offline, "-w", tmp_path, sdist], check=True)
    (wheel,) = tmp_path.glob("*.whl")
    assert {"hssm_exact/py.typed", "proofs_check/py.typed"} <= set(
        zipfile.ZipFile(wheel).namelist()
    )
    subprocess.run([*pip, "install", *offline, "--no-compile", "--target", site, wheel], check=True)
    # Files in the place of every cache folder stop even root from writing there.
    for folder in [path.parent for path in site.rglob("__init__.py")]:
        (folder / "__pycache__").touch()
    (tmp_path / "home").touch()
    environment = os.environ | {
        "PYTHONPATH": str(site),
        "HOME": str(tmp_path / "home"),
        "XDG_CACHE_HOME": str(tmp_path / "home"),
    }

    def run(*line):
        return subprocess.check_output(line, cwd=tmp_path, env=environment, text=True)

    assert str(site) in run(sys.executable, "-c", "import hssm_exact; print(hssm_exact.__file__)")
    assert "consistent" in run(
        site / "bin/hssm-exact",
        "clusters",
        "--family",
        "dp:theta=1",
        "--sizes",
        "5",
        "--simulate",
        "999",
    )
    assert "1 holds" in run(site / "bin/hssm-verify", "remark-1")
