"""The queue models of V 377."""
