"""Results as HTML, JSON and terminal text. Used by the commands; the files they write are the public part."""
