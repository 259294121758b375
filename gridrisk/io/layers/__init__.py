"""Finding the files of a layer and joining them into one."""
