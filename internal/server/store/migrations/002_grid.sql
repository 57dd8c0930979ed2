-- These are known only for the root circuit of a site with solar, a battery, or a price on export or on the peak.
ALTER TABLE loads ADD COLUMN import_kw  REAL;
ALTER TABLE loads ADD COLUMN solar_kw   REAL;
ALTER TABLE loads ADD COLUMN battery_kw REAL;
ALTER TABLE loads ADD COLUMN stored_kwh REAL;
ALTER TABLE loads ADD COLUMN peak_kw    REAL;
