"""Tracks footage on every core, in pieces that survive a kill."""
