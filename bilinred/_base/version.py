"""The release, which every saved file names."""

VERSION = "0.1.0"
