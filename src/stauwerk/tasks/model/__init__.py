"""The steps that fit capacity and demand, and model the queues."""
