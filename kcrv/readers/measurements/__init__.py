"""Tables -> measurements: who counts, in which measurand, with which standard uncertainty."""
