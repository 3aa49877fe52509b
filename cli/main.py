"""The table of commands, and how errors become exit codes."""

import gc
import sys
from collections.abc import Callable
from importlib.util import LazyLoader, find_spec, module_from_spec
from typing import Annotated

import typer

from cli import output
from kcrv import InputError, KcrvError, __version__


def _print_version(asked: bool) -> None:
    if asked:
        output.write(f"kcrv {__version__}\n")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Evaluate metrology key comparisons, here or on a registry service."""


def _app_with(*commands: Callable[..., None]) -> typer.Typer:
    app = typer.Typer(
        callback=_root,
        no_args_is_help=True,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for command in commands:
        # The list of commands would cut a summary that does not fit its line.
        name = command.__name__.rstrip("_").replace("_", "-")  # `import` is a keyword
        app.command(name, short_help=(command.__doc__ or "").partition("\n")[0])(command)
    return app


def _defer_f2py() -> None:
    """SciPy's `from numpy import *` would load NumPy's Fortran tools. Now only their use does."""
    spec = find_spec("numpy.f2py")
    assert spec and spec.loader
    spec.loader = LazyLoader(spec.loader)
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    vars(sys.modules["numpy"])["f2py"] = sys.modules.setdefault(spec.name, module)


def _app_for(arguments: list[str]) -> typer.Typer:
    """Loading every command takes far longer than evaluating a small table."""
    if arguments == ["--version"]:
        return _app_with()
    _defer_f2py()
    from cli.commands.evaluate import evaluate

    if arguments[:1] == ["evaluate"]:
        return _app_with(evaluate)
    from cli.commands import (
        assurance,
        catalogue,
        local,
        mail,
        operate,
        record,
        remote,
        retry,
        users,
    )

    app = _app_with(
        evaluate,
        local.compare,
        local.check,
        local.about,
        local.link,
        local.relative_data,
        local.ratios,
        catalogue.methods,
        assurance.validate,
        assurance.reproduce,
        remote.submit,
        remote.status,
        remote.result,
        remote.cancel,
        retry.retry,
        remote.delete,
        record.import_,
        record.reevaluate,
        operate.serve,
        operate.worker,
        operate.migrate,
        operate.backup,
        operate.restore,
    )
    app.add_typer(users.app, name="user")
    app.add_typer(mail.app, name="mail")
    return app


def __getattr__(name: str) -> typer.Typer:
    """`app` has every command."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _app_for([])


def main() -> None:
    # What is imported stays to the end, so the collector need not search it, now or at exit.
    gc.disable()
    app = _app_for(sys.argv[1:])
    gc.freeze()
    gc.enable()
    try:
        app(prog_name="kcrv")
    except KcrvError as error:
        output.complain(error)
        sys.exit(2 if isinstance(error, InputError) else 1)
