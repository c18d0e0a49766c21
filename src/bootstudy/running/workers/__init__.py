"""Where blocks are computed: in worker processes or on a cluster."""
