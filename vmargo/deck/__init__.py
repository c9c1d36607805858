"""VMargo's files, read into records that remember their file and line."""
