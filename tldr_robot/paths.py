"""Where the package's data is, and which run or bundle is meant when none is named."""

from pathlib import Path

from tldr_robot.errors import InputError

_PACKAGE = Path(__file__).parent
DATA = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent  # a wheel, or a checkout
ROBOTS = DATA / "robots"
CONFIGS = DATA / "configs"
SHIPPED_BUNDLE = DATA / "export" / "a1-pretrained"
"""The one that is used when none is named."""
_SHIPPED = {f"{robot.lower()}-pretrained": f"walks a Unitree {robot}" for robot in ("A1", "Go1", "Go2")}

RUNS = Path("runs")
BUNDLES = Path("export")
MANIFEST = "manifest.json"
NETWORKS = "networks.npz"
"""The file of a bundle that only `pretrain --from` reads."""
RUN_RECORD = "run.json"
LAST_POLICY = "last.npz"


def shipped_bundles() -> dict[str, str]:
    """The name of each bundle that comes with the package, and what it does."""
    return {name: about for name, about in _SHIPPED.items() if (SHIPPED_BUNDLE.with_name(name) / MANIFEST).is_file()}


def find_bundle(name_or_path: str | Path) -> Path:
    """The folder meant by a path, or by a shipped bundle's name such as `a1-pretrained`. A folder of that name wins."""
    path = Path(name_or_path)
    return SHIPPED_BUNDLE.with_name(path.name) if str(path) in shipped_bundles() and not path.is_dir() else path


def _is_shipped(folder: Path) -> bool:
    """Whether `folder` is a shipped bundle, or a clone's copy of one beside an installed wheel."""
    shipped = SHIPPED_BUNDLE.with_name(folder.resolve().name)
    if shipped.name not in shipped_bundles() or not (folder / MANIFEST).is_file():
        return False
    return (folder / MANIFEST).read_bytes() == (shipped / MANIFEST).read_bytes()


def _newest(parent: Path, marker: str) -> Path | None:
    found = [
        file
        for file in parent.glob(f"*/{marker}")
        if not file.parent.name.startswith(".") and not _is_shipped(file.parent)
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
