"""MCP-Mod: a multiple contrast test, then curves fitted by least squares."""
