"""The window. Imports point one way: shell → restore, experiment → widgets → model, look."""
