"""KOBEsim for one star: what its velocities say, and which date would add most."""
