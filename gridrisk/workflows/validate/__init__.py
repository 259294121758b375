"""The verb `validate`: estimates compared with reported tolls."""
