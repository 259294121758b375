"""Running work on threads or a cluster, and keeping large arrays on disk."""
