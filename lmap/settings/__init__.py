"""Every option, defined once for the command line, atlas.toml and Python keywords."""
