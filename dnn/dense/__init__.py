"""The dense landmark networks: HRNets that are fed the guides' features, and their training."""
