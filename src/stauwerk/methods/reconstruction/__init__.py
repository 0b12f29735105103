"""The reconstruction of the traffic between the detectors."""
