"""The site's forms: what each shows, and how what was posted is read."""
