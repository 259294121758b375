"""Settings in TOML: models, curves and cross-sections."""
