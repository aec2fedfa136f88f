"""The default method, CRM with memory. Begin with stages.py."""
