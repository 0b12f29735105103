"""Reporting databases: copies of the published tables that several workspaces can share."""
