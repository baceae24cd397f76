# Log every run to MLflow, in addition to its folder.
name: mlflow
# The MLflow server or database. null means MLFLOW_TRACKING_URI, or else ./mlflow.db.
uri: null
# The MLflow experiment to log to: MLFLOW_EXPERIMENT_NAME, or else bibench.
experiment: ${oc.env:MLFLOW_EXPERIMENT_NAME,bibench}
