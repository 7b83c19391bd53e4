"""Writing a run's folder so that nothing is lost and nothing is half written."""
