"""The pretrained guide networks, which find people and give the dense networks their crops and features."""
