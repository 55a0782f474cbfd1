-- +goose Up

-- One row. Whoever writes a profile or its values locks it first, so sequences commit in order.
CREATE TABLE burgee_profile_head (
    sequence BIGINT NOT NULL,
    -- Tokens are signed with it. It is made when the first is.
    secret   TEXT   NOT NULL,
    -- The job's lease. Its holder keeps raising the beat.
    holder   TEXT   NOT NULL,
    beat     BIGINT NOT NULL
);
INSERT INTO burgee_profile_head (sequence, secret, holder, beat) VALUES (0, '', '', 0);

-- A profile is pending if its writer had other flags than the job, which then evaluates them all again.
CREATE TABLE burgee_profiles (
    app        TEXT    NOT NULL,
    id         TEXT    NOT NULL,
    sequence   BIGINT  NOT NULL,
    time       BIGINT  NOT NULL,
    pending    INTEGER NOT NULL,
    attributes TEXT    NOT NULL,
    flags      TEXT    NOT NULL,
    PRIMARY KEY (app, id)
);
CREATE INDEX burgee_profiles_pending ON burgee_profiles (app, id) WHERE pending = 1;

-- Other programs read this, so it never changes.
CREATE VIEW burgee_profile_flags AS SELECT app, id AS profile_id, flags FROM burgee_profiles;

-- The latest sequences, in a ring. A mark is a short hash of the profile that was written, or 0 for many.
CREATE TABLE burgee_profile_changes (
    slot     BIGINT NOT NULL PRIMARY KEY,
    sequence BIGINT NOT NULL,
    mark     BIGINT NOT NULL
);

-- The job's state, for each app that has had a profile.
CREATE TABLE burgee_profile_jobs (
    app         TEXT   NOT NULL PRIMARY KEY,
    fingerprint TEXT   NOT NULL,
    laps        BIGINT NOT NULL,
    last_id     TEXT   NOT NULL,
    done        BIGINT NOT NULL,
    total       BIGINT NOT NULL,
    rewritten   BIGINT NOT NULL,
    time        BIGINT NOT NULL,
    work        TEXT   NOT NULL
);

-- A large upload is staged in short transactions, and takes effect when it gets a sequence. That
-- is 0 until then, and -1 once it is given up.
CREATE TABLE burgee_profile_uploads (
    id       BIGINT NOT NULL PRIMARY KEY,
    app      TEXT   NOT NULL,
    sequence BIGINT NOT NULL,
    time     BIGINT NOT NULL,
    touched  BIGINT NOT NULL
);

CREATE TABLE burgee_profile_staging (
    upload     BIGINT NOT NULL,
    id         TEXT   NOT NULL,
    attributes TEXT   NOT NULL,
    PRIMARY KEY (upload, id)
);
