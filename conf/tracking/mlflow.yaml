name: mlflow
uri: null # MLFLOW_TRACKING_URI, else mlflow.db in the working directory
experiment: ${oc.env:MLFLOW_EXPERIMENT_NAME,bibench}
