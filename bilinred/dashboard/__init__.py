"""The Panel dashboard."""

from bilinred.dashboard._page import build

__all__ = ["build"]
