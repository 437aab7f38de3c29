"""From values to colours, for files, plots and live maps."""
