"""Reports: `content` says what is in one, `figures` draws, and `renderers` write the files."""
