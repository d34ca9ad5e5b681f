"""Builds Rust programs as a user's crate, on this checkout, with cargo's default release profile."""

import shutil
import subprocess
from collections.abc import Mapping
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
CRATE = CHECKOUT / "target/score"


def sources(folder: str) -> dict[str, str]:
    """The files of a folder beside this script."""
    files = (Path(__file__).parent / folder).glob("*.rs")
    return {file.name: file.read_text() for file in files}


def build(name: str, files: Mapping[str, str]) -> Path:
    """Gives the program whose root is `name`.rs. The crate stays, to be read or profiled."""
    (CRATE / "src").mkdir(parents=True, exist_ok=True)
    for file, text in files.items():
        (CRATE / "src" / file).write_text(text)
    (CRATE / "Cargo.toml").write_text(
        '[package]\nname = "score"\nedition = "2024"\n\n'
        f'[[bin]]\nname = "{name}"\npath = "src/{name}.rs"\n\n'
        '[dependencies]\ns2qp = { path = "../../s2qp" }\n\n[workspace]\n'
    )
    shutil.copy(CHECKOUT / "Cargo.lock", CRATE)
    command = ["cargo", "build", "--release", "--quiet", "--target-dir", "target"]
    subprocess.run(command, cwd=CRATE, check=True)
    return CRATE / "target/release" / name
