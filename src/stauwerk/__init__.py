"""What motorway congestion costs, from loop-detector exports, after BASt report V 377."""

__version__ = "0.1.0"
