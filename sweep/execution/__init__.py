"""Computing chunks: on threads or a cluster, with checkpoints and progress."""
