"""Which of an institute's CMCs the record supports."""
