"""Each option and each command, declared once. It imports nothing heavy, so that `--help` is quick."""
