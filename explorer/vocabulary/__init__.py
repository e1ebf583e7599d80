"""What every layer speaks of: quantities, units, the design space and the fleet."""
