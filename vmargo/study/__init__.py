"""The YAML study, and the stages that run it."""
