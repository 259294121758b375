"""The verbs of `fit`: models from surveys and tolls."""
