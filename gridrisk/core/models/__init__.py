"""What all models share: their base class, their kinds, and where they are loaded from."""
