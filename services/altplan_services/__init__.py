"""The ways in: the HTTP API, the web page, the command line, and the launcher that runs them on one machine."""
