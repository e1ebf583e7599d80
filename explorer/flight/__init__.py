"""How a servicer flies: its trips, the legs of its tours, and the propellant that they burn."""
