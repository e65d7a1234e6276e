"""From a chart to a matplotlib `figure` and to `pgfplots`. It knows no run."""
