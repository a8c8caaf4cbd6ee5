"""Phase 3: its settings, its size, and the ways in which it can end."""
