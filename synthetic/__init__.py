"""Scenes to labelled renders."""
