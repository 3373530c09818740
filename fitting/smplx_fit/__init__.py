"""Fitting the user's own SMPL-X model to a capture. Imports torch."""
