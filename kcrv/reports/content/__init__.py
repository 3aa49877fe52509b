"""What a report says: its sections, sentences and tables, in no particular format."""
