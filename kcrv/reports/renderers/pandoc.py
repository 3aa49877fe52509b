"""Running Pandoc. Only our own formulas and our manual go to it, never a user's text."""

import subprocess
from importlib.resources import files

from kcrv.model.errors import KcrvError


def converted(source: str, reader: str, writer: str, *flags: str) -> bytes:
    # The one that came with kcrv. pypandoc would prefer any newer one on the machine.
    program = str(files("pypandoc") / "files" / "pandoc")
    command = [program, f"--from={reader}", f"--to={writer}", "--mathml", "--wrap=none", *flags]
    done = subprocess.run(
        [*command, "--fail-if-warnings", "--output=-"], input=source.encode(), capture_output=True
    )
    if done.returncode:
        raise KcrvError(f"Pandoc could not set a formula: {done.stderr.decode(errors='replace')}")
    return done.stdout
