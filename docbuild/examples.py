"""Runs a page's examples, in turn, in a folder that holds a copy of examples/.

- A `console` block has commands after "$ ", each with its output. Three dots stand for any text.
- A `pycon` block is a doctest. A block with `title="NAME"` is saved as that file.
- An `sh` block is not run: it installs something, or needs somebody's own servers.
- A page that says <!-- service --> has a running service, and a user's token for it.
"""

import doctest
import os
import re
import shutil
import subprocess
import tempfile
from contextlib import ExitStack, chdir
from pathlib import Path

from testbed.deployment import EXAMPLES, KCRV, ROOT, Deployment, variables

_BLOCK = re.compile(r'(?ms)^```(\w+)(?: title="([^"]+)")?\n(.*?)^```$')
_COMMAND = re.compile(r"(?m)^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)")
_END = "the command has ended"

PAGES = [
    page
    for page in (ROOT / "README.md", EXAMPLES / "README.md", *sorted(ROOT.glob("docs/**/*.md")))
    if re.search(r"(?m)^```(console|pycon)", page.read_text())
]


class _Session:
    def __init__(self, shell: subprocess.Popen[str]) -> None:
        self._shell, self._names = shell, {}

    def block(self, found: re.Match[str]) -> str:
        kind, name, text = found.groups()
        if name:
            Path(name).write_text(text)
        elif kind == "console":
            text = _COMMAND.sub(self._command, text)
        elif kind == "pycon":
            self._python(text)
        return found[0].replace(found[3], text, 1)

    def _command(self, found: re.Match[str]) -> str:
        command, shown = found.groups()
        print(f"{{ {command}\n}} </dev/null\necho {_END}", file=self._shell.stdin, flush=True)
        printed = ""
        while not printed.endswith(f"{_END}\n"):
            if not (line := self._shell.stdout.readline()):
                raise RuntimeError(f"the shell ended at: {command}")
            printed += line
        printed = printed.removesuffix(f"{_END}\n").rstrip()
        flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        if doctest.OutputChecker().check_output(shown, printed, flags):
            return found[0]
        return f"$ {command}\n{printed}\n" if printed else f"$ {command}\n"

    def _python(self, text: str) -> None:
        test, said = doctest.DocTestParser().get_doctest(text, self._names, "", None, 0), []
        runner = doctest.DocTestRunner(False, optionflags=doctest.ELLIPSIS)
        if runner.run(test, out=said.append, clear_globs=False).failed:
            raise AssertionError("".join(said))
        self._names = test.globs


def brought_up_to_date(page: Path) -> str:
    """The page, with the true output of each command whose output it shows wrongly."""
    text = page.read_text()
    env = {name: value for name, value in os.environ.items() if not name.startswith("KCRV_")}
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        shutil.copytree(EXAMPLES, folder / "examples")
        env |= {"PATH": f"{Path(KCRV).parent}:{env['PATH']}", "KCRV_HOME": str(folder / "home")}
        env |= {"PYTHONUNBUFFERED": "1", "COLUMNS": "100", "no_proxy": "127.0.0.1"}
        if "<!-- service -->" in text:
            service = stack.enter_context(Deployment())
            service.serve(workers=1)
            env |= service.user(lab="PTB").env | variables(**service.settings)
        stack.enter_context(chdir(folder))
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        shell = stack.enter_context(subprocess.Popen(["bash"], env=env, text=True, **pipes))
        return _BLOCK.sub(_Session(shell).block, text)
