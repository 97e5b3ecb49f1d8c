"""Settings, the pipeline that joins the stages, and its results."""
