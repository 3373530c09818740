"""The feed-forward path from one stream's landmarks to a pose, with no optimisation."""
