"""The `kcrv` command: local evaluation, the HTTP client, and the embedded stack."""

import os

# Before NumPy loads: nothing here gains from BLAS threads, and workers would fight over the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Pydantic would read every installed package's entry points to find them, and we use none.
os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
