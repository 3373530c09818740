"""Binary FBX 7.4."""
