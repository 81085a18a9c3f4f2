-- The EPay pids that each shop has had, with their hosts. It tells a renamed shop from a new one.
create table epay_pids (
    pid bigint not null,
    shop text not null,
    hosts text[] not null,
    primary key (pid, shop)
);

-- One row, which names the database and the transaction that wrote it. In a copy that was restored
-- from a dump, neither is true any more.
create table restore_marker (
    only_row boolean primary key default true check (only_row),
    written_in text not null
);
