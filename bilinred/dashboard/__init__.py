"""The Panel dashboard. Only `build` is public."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from panel.viewable import Viewable

__all__ = ["build"]


def build() -> "Viewable":
    """Return the page for the visitor of a Panel server; call it once per visit."""
    from bilinred.dashboard._page import build_on  # the workers import this folder without Panel

    return build_on(None)
