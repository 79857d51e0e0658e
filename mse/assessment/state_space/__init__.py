"""The state-space assessment model of Nielsen and Berg (2014), known as SAM. Start with equations.py."""
