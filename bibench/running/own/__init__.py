"""Methods that are not installed: the user's own file, function or scikit-learn clusterer."""
