"""The best estimate of the time lost: from the readings to densities, along the road, and with its range."""
