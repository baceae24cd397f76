"""What a run leaves behind: its run folder, the index for resuming, and its MLflow run."""
