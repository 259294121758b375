"""The verb `estimate`: losses from one earthquake."""
