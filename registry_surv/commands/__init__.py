"""Groups of commands that cli.py mounts. Each imports its work only when it is called."""
