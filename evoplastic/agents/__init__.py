"""What every agent is made of: a controller, and the encoding of its genome."""
