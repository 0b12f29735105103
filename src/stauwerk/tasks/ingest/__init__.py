"""The step that stores new detector exports."""
