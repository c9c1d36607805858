"""The running of a study's stages in order, alone or as a sweep."""
