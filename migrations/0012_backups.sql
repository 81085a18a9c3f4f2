-- How the backups stand. The files themselves are listed from their folder.
create table backup_status (
    only_row      boolean primary key default true check (only_row),
    wanted_since  timestamptz not null default now(), -- when backups were last turned on
    asked_at      timestamptz, -- an owner has asked for one, and it has yet to be tried
    taken_at      timestamptz, -- of the last good one
    -- The times of the newest backups that have been copied to a bucket, downloaded, and test-restored.
    copied_at     timestamptz,
    copied_to     text, -- a digest of the bucket's address
    downloaded_at timestamptz,
    tested_at     timestamptz
);
insert into backup_status default values;

-- One row, from a restore until an admin ends its anomaly.
create table recovery (
    only_row          boolean primary key default true check (only_row),
    taken_at          timestamptz not null, -- of the backup
    restored_at       timestamptz not null default now(),
    open_orders       text[] collate "C" not null,
    paused_refunds    text[] collate "C" not null,
    has_planned_bills boolean not null default false
);

-- A test of readiness fills it to see whether the disk takes new data, and the next one empties it.
alter table heartbeat add ballast bytea;
