"""Tables whose rows count people: their cells as typed, their layouts and their margins."""
