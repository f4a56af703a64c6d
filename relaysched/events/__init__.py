"""What goes over the wire and into files: events, decisions and plans."""
