-- The tables of inputs, outputs and issued invoices come from jamin/schemas. A new table or column
-- there needs no migration; a renamed or retyped one does.
CREATE TABLE jamin_format (version INTEGER NOT NULL);
INSERT INTO jamin_format VALUES (0);

-- The input last seen at each path.
CREATE TABLE sightings (path VARCHAR NOT NULL, file_id VARCHAR NOT NULL);

-- How each period was last run: the user's settings as given and as resolved, the code's digest,
-- and the last arrival of inputs that it saw.
CREATE TABLE runs (
    period VARCHAR NOT NULL,
    layers VARCHAR NOT NULL,
    settings VARCHAR NOT NULL,
    code VARCHAR NOT NULL,
    arrival BIGINT NOT NULL
);

-- A digest of each period's rows of each output table, so that only changes are written.
CREATE TABLE digests (period VARCHAR NOT NULL, name VARCHAR NOT NULL, digest VARCHAR NOT NULL);
