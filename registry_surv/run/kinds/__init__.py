"""One module for each `kind` of analysis: it fetches the data and calls the estimator."""
