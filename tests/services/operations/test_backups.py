"""Restoring only reads a backup, wherever it is kept."""

import os
import shutil
import sqlite3
import subprocess
from contextlib import closing

import pytest

from services.accounts import directory
from services.operations import backups
from testbed.deployment import KCRV, Deployment, variables

# Without these capabilities root is bound by a file's mode, as any other user is.
NO_OVERRIDE = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
AS_A_USER = NO_OVERRIDE if os.geteuid() == 0 else []


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def as_now(database, file):
    backups.back_up(database, file)


def as_release_1_1_0(database, file):
    with (
        closing(sqlite3.connect(database.url.database)) as live,
        closing(sqlite3.connect(file)) as copy,
    ):
        live.backup(copy)


def as_files_with_their_log(database, file):
    for ending in ("", "-wal"):
        shutil.copyfile(f"{database.url.database}{ending}", f"{file}{ending}")


def restore_from_a_read_only_folder(server, save, folder):
    with Deployment(server) as original:
        original.token(name="ada")
        save(original.backend.database, folder / "backup")
    before = contents(folder)
    for file in folder.iterdir():
        file.chmod(0o400)
    folder.chmod(0o500)
    assert subprocess.run([*AS_A_USER, "touch", folder / "new"], capture_output=True).returncode

    with Deployment(server, migrated=False) as restored:
        done = subprocess.run(
            [*AS_A_USER, KCRV, "restore", "backup"],
            env=os.environ | variables(**restored.settings),
            cwd=folder,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        assert directory.find(restored.backend, "ada").name == "ada"
    assert contents(folder) == before


@pytest.mark.system
@pytest.mark.parametrize("save", [as_now, as_release_1_1_0, as_files_with_their_log])
def test_sqlite_is_restored_from_a_folder_that_cannot_be_written(save, tmp_path):
    restore_from_a_read_only_folder(None, save, tmp_path)


@pytest.mark.system
def test_postgresql_is_restored_from_a_folder_that_cannot_be_written(
    postgres, tmp_path, monkeypatch
):
    monkeypatch.setenv("PATH", str(postgres.bin), prepend=":")
    restore_from_a_read_only_folder(postgres, as_now, tmp_path)


@pytest.mark.parametrize("save", [as_now, as_files_with_their_log])
def test_a_restore_changes_nothing_where_it_could(save, tmp_path):
    with Deployment() as original, Deployment(migrated=False) as restored:
        original.token(name="ada")
        save(original.backend.database, tmp_path / "backup")
        before = contents(tmp_path)
        restored.backend.settings.home.mkdir()
        backups.restore(restored.backend.database, tmp_path / "backup")
        assert directory.find(restored.backend, "ada").name == "ada"
    assert contents(tmp_path) == before
