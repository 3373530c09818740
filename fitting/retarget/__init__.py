"""Carrying a capture over to other skeletons."""
