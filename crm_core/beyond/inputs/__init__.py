"""Other libraries' constraints and model files, as sets."""
