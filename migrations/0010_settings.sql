-- The sections that are kept here instead of in the config file.
create table settings (
    kind    text not null,
    name    text not null,
    -- Changes with each save of this section, so that a form can say what it was filled in from.
    version text not null,
    sealed  bytea not null, -- its TOML, encrypted with secret_key
    primary key (kind, name)
);

-- At most one row, which each save replaces and each instance polls. A revision is random and not a
-- number, because a count could reach the same value again after a restore.
create table settings_revision (
    only_row boolean primary key default true check (only_row),
    revision text not null
);

create table settings_history (
    id         text primary key,
    created_at timestamptz not null default now(),
    operator   text, -- null for a command
    kind       text not null,
    name       text not null,
    change     jsonb not null -- holds no secret; src/domain/settings_change.rs has its format
);

-- Private keys whose public halves a form has shown, and that no account uses yet.
create table pending_keys (
    account text primary key, -- empty for the next new account
    sealed  bytea not null
);

-- Changes that a robot has yet to hear of. Each has a job.
create table announcements (
    id      text primary key,
    changes text[] not null, -- ids in settings_history
    robot   bytea not null -- its section as it was before the change, encrypted
);
