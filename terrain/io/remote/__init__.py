"""Sources on a server: retried, limited in time, and open to Ctrl-C."""
