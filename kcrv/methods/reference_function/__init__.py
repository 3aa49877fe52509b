"""Gas mixtures, which one instrument compares through a fitted function."""
