"""Market guarantees by company, by the method of Chile's system operator."""
