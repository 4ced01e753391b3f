"""EffectiveSan for binaries that nobody will rebuild."""
