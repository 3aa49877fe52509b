"""What each action does to the dossier, with a module for each topic."""
