"""The HTTP API and the web page: a thin door on `enpv`, with a queue and a store."""
