"""The bound models and their scores, in plain NumPy. Arrays have people on their last axis."""
