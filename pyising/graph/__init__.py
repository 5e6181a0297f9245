"""A network as a graph: centrality, communities and layouts."""
