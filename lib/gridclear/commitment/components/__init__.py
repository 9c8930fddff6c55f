"""What injects or draws power: units, demand, storage and DC lines."""
