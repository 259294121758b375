"""An intensity prediction equation and its ellipses, fitted to the survey of one earthquake."""
