"""The `velocities` method, which finds the wave velocities and the system delay from first arrivals."""
