"""Tables that give their rows back, for any layout."""
