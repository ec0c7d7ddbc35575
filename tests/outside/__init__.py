"""A kind of job and a relationship, written as docs/architecture.md says, by someone who cannot edit altplan."""
