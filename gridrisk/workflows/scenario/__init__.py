"""The steps of one earthquake on one exposure, which several verbs share."""
