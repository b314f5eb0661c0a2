"""One module a report section. Each says what it needs, calls the statistics and returns metrics and tables."""
