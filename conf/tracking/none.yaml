# Log nothing to MLflow. The run folder is still written.
name: none
