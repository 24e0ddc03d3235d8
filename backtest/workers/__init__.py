"""Independent tasks on local processes or a cluster, with progress bars."""
