-- Experiments and rollouts themselves are rows of burgee_items. WITHOUT ROWID makes a scan in the
-- key's order cheap.

-- +goose Up

-- The key is the only index, since each one that subjects scatter over costs a page for every event.
CREATE TABLE burgee_events (
    app     TEXT    NOT NULL,
    name    TEXT    NOT NULL,
    subject TEXT    NOT NULL,
    id      TEXT    NOT NULL,
    time    BIGINT  NOT NULL,
    value   DOUBLE PRECISION,
    backend BOOLEAN NOT NULL,
    PRIMARY KEY (app, name, subject, id)
) WITHOUT ROWID;

-- Each subject's first exposure to a trial, which is an experiment or one step of a rollout, and is
-- named by the revision that started it. The arm is a place in the experiment's weights; in a
-- rollout it is 0 for a lost roll and 1 for a won one.
CREATE TABLE burgee_exposures (
    app     TEXT    NOT NULL,
    trial   BIGINT  NOT NULL,
    subject TEXT    NOT NULL,
    arm     INTEGER NOT NULL,
    time    BIGINT  NOT NULL,
    PRIMARY KEY (app, trial, subject)
) WITHOUT ROWID;
-- It starts with the arm, so that a planner with old statistics can't prefer it to the key.
CREATE INDEX burgee_exposures_by_time ON burgee_exposures (arm, trial, time);

-- The results of stopped experiments as JSON, which outlast their events.
CREATE TABLE burgee_results (
    trial BIGINT NOT NULL PRIMARY KEY,
    body  TEXT   NOT NULL
);

-- Large batches of events and exposures as JSON, until they are filed in their tables. An id is never used again.
CREATE TABLE burgee_inbox (
    id    INTEGER PRIMARY KEY AUTOINCREMENT,
    size  BIGINT  NOT NULL,
    app   TEXT    NOT NULL,
    batch TEXT    NOT NULL
);
