"""Fire following an earthquake: outbreaks, spread and burned houses."""
