"""GENDM, GENTH, GENHY, GENEO and AJUGAS: from a deck's records to a `System`."""
