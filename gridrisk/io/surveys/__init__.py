"""The surveys and tables that models are fitted to."""
