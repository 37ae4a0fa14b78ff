"""The containers that hold a catalogue, and what a table declares about itself."""
