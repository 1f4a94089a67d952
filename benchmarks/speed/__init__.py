"""oaopf against one plain AC OPF, and beside its peers."""
