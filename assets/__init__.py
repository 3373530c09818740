"""Shipped data, with its provenance and loaders."""

from pathlib import Path

DATA = Path(__file__).parent / "data"
