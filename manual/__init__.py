"""What makes the manual: its site, its pictures and the outputs of its notebooks."""
