"""The traffic engineering methods, by subject. They take arrays and return typed results, and read no files.

Equation and table numbers are those of BASt report V 377, unless another source is named.
"""
