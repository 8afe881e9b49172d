ALTER TABLE targets ADD COLUMN precision REAL CHECK (precision > 0 AND precision <= 1);
ALTER TABLE targets ADD COLUMN mass_err_sun REAL CHECK (mass_err_sun >= 0);

-- The periods of a star's published planets.
CREATE TABLE known_periods (
    target_id INTEGER NOT NULL REFERENCES targets (id) ON DELETE CASCADE,
    period_d REAL NOT NULL CHECK (period_d > 0)
) STRICT;
