"""The short term: thermal declarations, their checker, offer files and the commitment of one day."""
