-- Both SQLite and PostgreSQL run this. Times are microseconds since 1970. JSON is kept as text,
-- which preserves the order of members and every digit of a number.

-- +goose Up

-- One row. Every writer locks it first, so revisions commit in order and without gaps.
CREATE TABLE burgee_head (
    revision BIGINT NOT NULL,
    time     BIGINT NOT NULL
);
INSERT INTO burgee_head (revision, time) VALUES (0, 0);

-- The parts of each app's document. A deleted one stays, with an empty body, for replicas to see.
CREATE TABLE burgee_items (
    app        TEXT   NOT NULL,
    kind       TEXT   NOT NULL,
    name       TEXT   NOT NULL,
    body       TEXT   NOT NULL,
    fractional TEXT   NOT NULL,
    revision   BIGINT NOT NULL,
    time       BIGINT NOT NULL,
    PRIMARY KEY (app, kind, name)
);
CREATE INDEX burgee_items_by_revision ON burgee_items (revision);

-- A revoked key stays, with an empty hash.
CREATE TABLE burgee_keys (
    id       TEXT   NOT NULL PRIMARY KEY,
    name     TEXT   NOT NULL,
    role     TEXT   NOT NULL,
    app      TEXT   NOT NULL,
    hash     TEXT   NOT NULL,
    created  BIGINT NOT NULL,
    revision BIGINT NOT NULL
);
CREATE INDEX burgee_keys_by_revision ON burgee_keys (revision);

-- Every revision has at least one entry. An item's entries are also its history.
CREATE TABLE burgee_audit (
    revision    BIGINT NOT NULL,
    part        BIGINT NOT NULL,
    time        BIGINT NOT NULL,
    actor       TEXT   NOT NULL,
    actor_id    TEXT   NOT NULL,
    action      TEXT   NOT NULL,
    app         TEXT   NOT NULL,
    kind        TEXT   NOT NULL,
    name        TEXT   NOT NULL,
    body_before TEXT   NOT NULL,
    body_after  TEXT   NOT NULL,
    fractional  TEXT   NOT NULL,
    PRIMARY KEY (revision, part)
);
CREATE INDEX burgee_audit_by_app ON burgee_audit (app, revision, part);
CREATE INDEX burgee_audit_by_name ON burgee_audit (name, app, revision, part);
