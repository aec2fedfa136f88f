"""Section 4: its instances, its trials, the published numbers and the rule that judges them."""
