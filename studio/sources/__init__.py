"""Measurements that the artist brings beside the videos, or instead of them: keypoint files and depth."""
