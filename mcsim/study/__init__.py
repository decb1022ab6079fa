"""Running a study: its tasks, on threads or a cluster."""
