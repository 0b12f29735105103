"""The steps that price the losses, add them up and publish them."""
