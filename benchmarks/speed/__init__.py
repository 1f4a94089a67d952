"""oaopf beside its peers, and against its speed targets."""
