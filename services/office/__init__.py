"""The work of the registry's office: importing, watching over what runs, and keeping the record."""
