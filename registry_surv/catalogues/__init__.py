"""The gettext catalogues that give a report its language: finding the messages, and reading and writing the files."""
