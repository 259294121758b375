"""Response spectra and peak acceleration on bedrock."""
