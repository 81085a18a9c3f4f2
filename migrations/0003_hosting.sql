-- What it takes to run on other people's servers, and for years.

-- A publication needs a key for each table, and from PostgreSQL 18 one that is not generated.
alter table jobs
    alter name drop expression,
    add constraint named_by_its_parts check (name = kind || ' ' || target || ' ' || subject);
alter table refused_messages add primary key (id);
alter table erasure
    add is_only_row boolean primary key default true check (is_only_row);

-- Written by each test of readiness, which has to see a real commit succeed.
create table heartbeat (
    is_only_row boolean primary key default true check (is_only_row),
    beat_at     timestamptz not null
);

-- Runs of events that were given their places in the feed all at once. An event within one that has
-- no position of its own stands at serial + shift.
create table feed_spans (
    after_serial bigint not null,
    last_serial  bigint primary key,
    shift        bigint not null
);

-- The last place that has been given, and where the events begin that no span covers.
create view feed_end as
select greatest(0, max(last_serial + shift), (select max(position) from events)) as last_position,
       greatest(0, max(last_serial)) as after_serial
from feed_spans;

create index webhook_attempts_by_time on webhook_attempts (created_at);
