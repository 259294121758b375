"""Japan's national data: e-Stat, J-SHIS and mesh codes."""
