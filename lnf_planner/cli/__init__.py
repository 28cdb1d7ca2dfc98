"""The lnf command, one module a subcommand."""
