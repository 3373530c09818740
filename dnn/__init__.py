"""Pixels to landmarks, and the training of the networks that do it."""
