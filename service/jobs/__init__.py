"""Work that is done in other processes, so that the server stays responsive."""
