"""The options of every verb, declared once for Python, the command line and the manual.

Nothing here imports a numerical library, so that `gridrisk --help` stays quick.
"""
