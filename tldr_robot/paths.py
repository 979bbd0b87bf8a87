"""Where the package's data is, and which run or bundle is meant when none is named."""

from pathlib import Path

from tldr_robot.errors import InputError

_PACKAGE = Path(__file__).parent
DATA = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent  # a wheel, or a checkout
ROBOTS = DATA / "robots"
CONFIGS = DATA / "configs"
SHIPPED_BUNDLE = DATA / "export" / "a1-pretrained"

RUNS = Path("runs")
BUNDLES = Path("export")
MANIFEST = "manifest.json"
RUN_RECORD = "run.json"
LAST_POLICY = "last.npz"


def _newest(parent: Path, marker: str) -> Path | None:
    found = [
        file
        for file in parent.glob(f"*/{marker}")
        if not file.parent.name.startswith(".") and file.parent.resolve() != SHIPPED_BUNDLE.resolve()
    ]
    return max(found, key=lambda file: file.stat().st_mtime).parent if found else None


def newest_run() -> Path:
    """The run under `runs/` that saved a policy most recently."""
    run = _newest(RUNS, LAST_POLICY)
    if run is None:
        raise InputError(f"There is no run in {RUNS.resolve()}. Name one, or start with: tldr-robot pretrain a1")
    return run


def newest_bundle() -> Path:
    """The newest bundle under `export/`, or else the shipped one."""
    return _newest(BUNDLES, MANIFEST) or SHIPPED_BUNDLE
