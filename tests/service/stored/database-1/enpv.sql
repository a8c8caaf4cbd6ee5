PRAGMA application_id = 1701736566;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE attachments (
        revision INTEGER NOT NULL REFERENCES revisions (seq) ON DELETE CASCADE,
        name TEXT NOT NULL, upload TEXT NOT NULL REFERENCES uploads (id),
        PRIMARY KEY (revision, name)
    );
INSERT INTO "attachments" VALUES(3,'tree.yaml','upload-fb4231e56d1d');
CREATE TABLE revisions (
        seq INTEGER PRIMARY KEY AUTOINCREMENT,
        study TEXT NOT NULL REFERENCES studies (id) ON DELETE CASCADE, revision INTEGER NOT NULL,
        name TEXT NOT NULL, text TEXT NOT NULL, created TEXT NOT NULL,
        UNIQUE (study, revision)
    );
INSERT INTO "revisions" VALUES(1,'study-c14976311607',1,'A Phase 2 asset, as a decision tree','# An asset as a plain decision tree. Nothing is simulated. The numbers are only an illustration.
#
#   enpv value      rolls the tree back to its expected net present value (eNPV)
#   enpv scenarios  shows which inputs matter, and where it breaks even

format: 1
name: A Phase 2 asset, as a decision tree

tree:
  unit: $M
  discount_rate: 0.1
  stages:                       # each cost is paid as its stage starts
    - {name: Phase 2, cost: 20, duration_years: 2, success_probability: 0.35, patients: 250}
    - {name: Phase 3, cost: 120, duration_years: 2.5, success_probability: 0.6, patients: 1200}
    - {name: Review, cost: 5, duration_years: 1, success_probability: 0.9}
  payoffs:                      # received as the last stage succeeds
    - {name: leader, probability: 0.2, value: 2200}
    - {name: follower, probability: 0.5, value: 800}
    - {name: niche, probability: 0.3, value: 200}
  known_after_stage: 1          # so a niche drug is abandoned before Phase 3
','2026-12-20T00:20:04+00:00');
INSERT INTO "revisions" VALUES(2,'study-c14976311607',2,'A Phase 2 asset, as a decision tree','# An asset as a plain decision tree. Nothing is simulated. The numbers are only an illustration.
#
#   enpv value      rolls the tree back to its expected net present value (eNPV)
#   enpv scenarios  shows which inputs matter, and where it breaks even

format: 1
name: A Phase 2 asset, as a decision tree

tree:
  unit: $M
  discount_rate: 0.1
  stages:                       # each cost is paid as its stage starts
    - {name: Phase 2, cost: 20, duration_years: 2, success_probability: 0.35, patients: 250}
    - {name: Phase 3, cost: 120, duration_years: 2.5, success_probability: 0.6, patients: 1200}
    - {name: Review, cost: 5, duration_years: 1, success_probability: 0.9}
  payoffs:                      # received as the last stage succeeds
    - {name: leader, probability: 0.2, value: 2400}
    - {name: follower, probability: 0.5, value: 800}
    - {name: niche, probability: 0.3, value: 200}
  known_after_stage: 1          # so a niche drug is abandoned before Phase 3
','2026-12-20T00:20:06+00:00');
INSERT INTO "revisions" VALUES(3,'study-46e6792b575f',1,'Untitled study','format: 1
portfolio:
  discount_rate: 0.1
  budgets: [100]
  assets:
    - {name: A, study: tree.yaml}
','2026-12-20T00:20:06+00:00');
CREATE TABLE runs (
        seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, idempotency_key TEXT UNIQUE,
        kind TEXT NOT NULL, study TEXT REFERENCES studies (id), revision INTEGER,
        name TEXT NOT NULL, request TEXT NOT NULL,
        state TEXT NOT NULL, starts INTEGER NOT NULL DEFAULT 0,
        submitted TEXT NOT NULL, started TEXT, ended TEXT,
        mistakes TEXT NOT NULL DEFAULT '[]', headline TEXT, worth TEXT
    );
INSERT INTO "runs" VALUES(1,'run-bdaa7ed5fe27','first','value','study-c14976311607',1,'A Phase 2 asset, as a decision tree','{"kind": "value", "study": "study-c14976311607"}','finished',1,'2026-12-20T00:20:04+00:00','2026-12-20T00:20:04+00:00','2026-12-20T00:20:06+00:00','[]','Go ahead: this programme is worth more than it costs.','$49.21M');
INSERT INTO "runs" VALUES(2,'run-9ec794b53209',NULL,'portfolio','study-46e6792b575f',1,'Untitled study','{"kind": "portfolio", "study": "study-46e6792b575f"}','running',1,'2026-12-20T00:20:06+00:00','2026-12-20T00:20:06+00:00',NULL,'[]',NULL,NULL);
CREATE TABLE studies (
        seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE,
        name TEXT NOT NULL, revision INTEGER NOT NULL, created TEXT NOT NULL, changed TEXT NOT NULL
    );
INSERT INTO "studies" VALUES(1,'study-c14976311607','A Phase 2 asset, as a decision tree',2,'2026-12-20T00:20:04+00:00','2026-12-20T00:20:06+00:00');
INSERT INTO "studies" VALUES(2,'study-46e6792b575f','Untitled study',1,'2026-12-20T00:20:06+00:00','2026-12-20T00:20:06+00:00');
CREATE TABLE uploads (
        seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE,
        name TEXT NOT NULL, file TEXT NOT NULL, bytes INTEGER NOT NULL, sha256 TEXT NOT NULL,
        created TEXT NOT NULL
    );
INSERT INTO "uploads" VALUES(1,'upload-fb4231e56d1d','tree.yaml','upload-fb4231e56d1d-tree.yaml',983,'b2189349f156affd2835b8f9143fc8c9a16e08c9d26f90e625f141c80edfffe2','2026-12-20T00:20:06+00:00');
CREATE INDEX runs_by_state ON runs (state);
CREATE INDEX runs_by_study ON runs (study);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('studies',2);
INSERT INTO "sqlite_sequence" VALUES('revisions',3);
INSERT INTO "sqlite_sequence" VALUES('runs',2);
INSERT INTO "sqlite_sequence" VALUES('uploads',1);
COMMIT;
