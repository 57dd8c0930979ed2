-- Times are Unix seconds. A column named *_hash holds the SHA-256 of a secret, never the secret.

CREATE TABLE networks (
    name TEXT PRIMARY KEY,
    -- Bounds the search for the stays that overlap a day.
    longest_stay_seconds INTEGER NOT NULL DEFAULT 0
) STRICT;

CREATE TABLE bays (
    network TEXT NOT NULL,
    name    TEXT NOT NULL,
    -- Printed on the bay, so it is no secret from the owner.
    code    TEXT NOT NULL UNIQUE,
    PRIMARY KEY (network, name)
) STRICT;

CREATE TABLE people (
    id        INTEGER PRIMARY KEY AUTOINCREMENT,
    network   TEXT NOT NULL,
    name      TEXT NOT NULL,
    link_hash BLOB UNIQUE,
    UNIQUE (network, name)
) STRICT;

CREATE TABLE cards (
    network TEXT NOT NULL,
    card    TEXT NOT NULL COLLATE NOCASE,
    person  INTEGER NOT NULL REFERENCES people ON DELETE CASCADE,
    PRIMARY KEY (network, card)
) STRICT;
CREATE INDEX cards_by_person ON cards (person);

CREATE TABLE stays (
    network            TEXT NOT NULL,
    id                 TEXT NOT NULL,
    revision           INTEGER NOT NULL,
    bay                TEXT NOT NULL,
    card               TEXT NOT NULL COLLATE NOCASE,
    -- Who held the card then.
    person             INTEGER REFERENCES people ON DELETE CASCADE,
    arrival            INTEGER NOT NULL,
    departure          INTEGER NOT NULL,
    meter_start_wh     INTEGER,
    meter_end_wh       INTEGER,
    energy_wh          INTEGER NOT NULL,
    incomplete         INTEGER NOT NULL,
    cost_cents         INTEGER NOT NULL,
    at_once_cents      INTEGER NOT NULL,
    promised_wh        INTEGER NOT NULL,
    promised_departure INTEGER NOT NULL,
    firm               INTEGER NOT NULL,
    car_full           INTEGER NOT NULL,
    slot_minutes       INTEGER NOT NULL,
    -- See slots.go.
    slots              BLOB NOT NULL,
    UNIQUE (network, id)
) STRICT;
CREATE INDEX stays_by_time ON stays (network, departure, arrival, person, card, energy_wh, cost_cents, at_once_cents);
CREATE INDEX stays_by_card ON stays (network, card, departure);
CREATE INDEX stays_by_person ON stays (person, departure) WHERE person IS NOT NULL;

CREATE TABLE loads (
    network     TEXT NOT NULL,
    circuit     TEXT NOT NULL,
    start       INTEGER NOT NULL,
    cars_kw     REAL NOT NULL,
    other_kw    REAL,
    limit_kw    REAL NOT NULL,
    headroom_kw REAL,
    cap_kw      REAL,
    price       REAL,
    PRIMARY KEY (network, circuit, start)
) STRICT, WITHOUT ROWID;

CREATE TABLE events (
    id      INTEGER PRIMARY KEY AUTOINCREMENT,
    -- Empty for a change to logins or tokens.
    network TEXT NOT NULL,
    at      INTEGER NOT NULL,
    kind    TEXT NOT NULL,
    bay     TEXT NOT NULL,
    stay    TEXT NOT NULL,
    actor   TEXT NOT NULL,
    text    TEXT NOT NULL,
    -- The card and the person that the text names, so that it is deleted with them.
    card    TEXT NOT NULL COLLATE NOCASE,
    person  INTEGER REFERENCES people ON DELETE CASCADE
) STRICT;
CREATE INDEX events_by_time ON events (network, at);
CREATE INDEX events_by_person ON events (person) WHERE person IS NOT NULL;
CREATE INDEX events_by_card ON events (network, card) WHERE card != '';

-- The phone that has scanned a stay's bay first.
CREATE TABLE bindings (
    network    TEXT NOT NULL,
    stay       TEXT NOT NULL,
    phone_hash BLOB NOT NULL,
    at         INTEGER NOT NULL,
    PRIMARY KEY (network, stay)
) STRICT;

-- What the server keeps retained at the broker, which may forget it.
CREATE TABLE retained (
    network TEXT NOT NULL,
    topic   TEXT NOT NULL,
    payload BLOB NOT NULL,
    -- The agent's latest, if any.
    answer  BLOB,
    -- 0 for never.
    expires INTEGER NOT NULL,
    PRIMARY KEY (network, topic)
) STRICT;

CREATE TABLE logins (
    name     TEXT PRIMARY KEY,
    -- See package auth.
    password TEXT NOT NULL
) STRICT;

CREATE TABLE login_sessions (
    secret_hash BLOB PRIMARY KEY,
    login       TEXT NOT NULL REFERENCES logins ON DELETE CASCADE,
    expires     INTEGER NOT NULL
) STRICT;

CREATE TABLE tokens (
    name        TEXT PRIMARY KEY,
    secret_hash BLOB NOT NULL UNIQUE,
    role        TEXT NOT NULL,
    -- Empty for all.
    network     TEXT NOT NULL,
    created     INTEGER NOT NULL
) STRICT;
