"""Typst, as a program: JSON with the template, the report and the fonts in; a PDF out.

Typst keeps its last ten documents in memory, and nothing can interrupt it. In a process of its own
it gives the memory back, and ends when its parent does.
"""

import json
import os
import sys
import threading

import typst


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)  # returns when the parent's end of the pipe is closed
    os._exit(1)


def main() -> None:
    job = json.loads(sys.stdin.buffer.readline())
    threading.Thread(target=_end_with_parent, daemon=True).start()
    fonts = typst.Fonts(include_system_fonts=job["system_fonts"], font_paths=job["font_paths"])
    content = typst.compile(job["template"].encode(), font_paths=fonts, sys_inputs=job["inputs"])
    sys.stdout.buffer.write(content)


if __name__ == "__main__":
    main()
