"""Binary glTF 2.0, which VRM is too."""
