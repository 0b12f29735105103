"""The steps that check the detectors and measure the congestion."""
