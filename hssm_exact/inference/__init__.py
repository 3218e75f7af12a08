"""`Given`: the questions that can be asked given data, the forecasts, and the estimates."""
