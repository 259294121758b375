"""Opening files: archives, text encodings, XML, and the record of what a run read."""
