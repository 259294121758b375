"""The verb `assess`: a city's losses and risk score, mesh by mesh."""
