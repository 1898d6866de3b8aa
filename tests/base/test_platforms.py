"""Provisions for other systems and for missing packages, by mocks."""

import errno
import os
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import bilinred as br
from bilinred._base import routes
from bilinred._base.cache import forget_models
from bilinred._base.platforms import processor_seconds
from bilinred._linalg import pencil
from bilinred.dashboard.takeaways.export.destination import checked_destination
from tests.helpers import full, random_system
from tests.meshes import cube


def test_windows_gets_a_clock_that_resolves_a_step(monkeypatch):
    monkeypatch.setattr(time, "process_time", lambda: 0.015625)
    monkeypatch.setattr(sys, "platform", "win32")
    before = processor_seconds()
    time.sleep(0.001)
    assert processor_seconds() > before


@pytest.mark.parametrize(
    "write",
    [
        lambda to: br.save(random_system(0), to / "m.mat"),
        lambda to: checked_destination(to / "m.html"),
    ],
)
def test_a_folder_that_refuses_is_asked_once_and_never_for_private_rights(
    write, tmp_path, monkeypatch
):
    modes = []

    def refuse(self, mode=0o777):
        modes.append(mode)
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))

    monkeypatch.setattr(Path, "mkdir", refuse)
    with pytest.raises(br.InputError, match="Cannot write"):
        write(tmp_path)
    assert modes == [0o777]


def test_without_h5py_only_its_files_are_refused(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    (tmp_path / "m.mat").write_bytes(b"MATLAB 7.3".ljust(512) + b"\x89HDF\r\n")
    with pytest.raises(br.InputError, match=r"h5py.*save -v7"):
        br.load(tmp_path / "m.mat")


def test_without_pyamg_a_mesh_is_factored(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyamg", None)
    monkeypatch.setattr(routes, "is_3d_mesh", lambda _: True)
    forget_models()
    system = cube(5)
    x = pencil.factorize(system, 2.0).solve(system.B)
    forget_models()
    np.testing.assert_allclose(
        2 * pencil.apply_mass(system, x) - full(system.A) @ x, system.B, atol=1e-9
    )
