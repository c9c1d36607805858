"""A real year of Argentina's power system, built as VMargo files from CAMMESA's public statistics."""
