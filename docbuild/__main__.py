"""`make docs`, or `python -m docbuild PAGE...` for the examples of some pages only."""

import sys
from pathlib import Path

from docbuild import examples, references

for path, generate in references.PAGES.items():
    path.write_text(generate())
for path in map(Path, sys.argv[1:] or examples.PAGES):
    path.write_text(examples.brought_up_to_date(path))
