"""A slow, plain version of the posterior's model, which shares no code with the engine.

It follows the manual and the papers that the manual cites, and works on one model galaxy at a time.
A model galaxy is a dict, as `tests/posterior/kernels.py` describes. Where the manual leaves a
choice open, a comment that starts with "Not in the manual" says which one the model makes.
"""
