"""The whole work of each command that reads audio: track, ingest, verify, train and the rest."""
