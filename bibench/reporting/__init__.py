"""All that people read: terminal output, leaderboards, plots and HTML pages."""
