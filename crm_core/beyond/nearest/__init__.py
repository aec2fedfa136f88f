"""The projection onto an intersection. Begin with stages.py."""
