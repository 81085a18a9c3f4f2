-- Amounts are whole fen. Identifiers use the "C" collation: they compare bytewise, which is faster
-- and is the order in which the service sorts them.

create table orders (
    id                text collate "C" primary key,
    account           text not null,
    out_trade_no      text collate "C" not null constraint one_order_per_number unique,
    subject           text not null,
    amount            bigint not null check (amount > 0),
    out_user          text,
    success_url       text,
    cancel_url        text,
    expires_in        bigint not null,
    metadata          text not null, -- a JSON object, as the shop wrote it
    created_at        timestamptz not null,
    expires_at        timestamptz not null,

    -- Facts. They only accumulate.
    trade_no          text collate "C", -- the trade that paid
    paid_at           timestamptz,
    paid_late         boolean not null default false,
    finished          boolean not null default false,
    reported_refunds  bigint not null default 0,
    outside_refund_at timestamptz,
    held_trades       text[] not null default '{}',
    closed_trades     text[] not null default '{}',
    closed_here       boolean not null default false,

    -- Read off the facts by the service, and stored for searching and reporting.
    status            text not null default 'pending',
    amount_refunded   bigint not null default 0,
    has_refunds       boolean not null default false,

    -- The buyer's way to Alipay and back.
    sent_at           timestamptz,
    returned_at       timestamptz,
    close_sent        boolean not null default false,
    link              text,
    link_obtained_at  timestamptz,

    constraint refunds_within_payment check (amount_refunded between 0 and amount)
);
create index orders_by_trade on orders (trade_no) where trade_no is not null;
create index orders_by_payment_time on orders (paid_at) where paid_at is not null;
create index orders_with_buyer on orders (expires_at) where out_user is not null;
-- Paid orders are most of the table, so the primary key finds them as fast.
create index orders_by_status on orders (status, id) where status <> 'paid';

-- All that can change in an order, as the service sends it for an update.
create type order_state as (
    id                text,
    trade_no          text,
    paid_at           timestamptz,
    paid_late         boolean,
    finished          boolean,
    reported_refunds  bigint,
    outside_refund_at timestamptz,
    held_trades       text[],
    closed_trades     text[],
    closed_here       boolean,
    status            text,
    amount_refunded   bigint,
    has_refunds       boolean,
    sent_at           timestamptz,
    returned_at       timestamptz,
    close_sent        boolean,
    link              text,
    link_obtained_at  timestamptz
);

create table refunds (
    id             text collate "C" primary key,
    order_id       text collate "C" not null references orders,
    position       integer not null,
    origin         text not null,
    out_request_no text,
    amount         bigint not null check (amount > 0),
    reason         text,
    status         text not null,
    open_attempts  integer not null,
    problem        text,
    refunded_at    timestamptz,
    created_at     timestamptz not null default now(),
    constraint one_refund_per_number unique (order_id, out_request_no)
);
create index refunds_by_time on refunds (refunded_at);

-- Signed messages that were accepted. Rejected ones are anomalies, and use up no notify_id.
-- Here and in events, order_id has no foreign key: the writer holds that order's lock, orders are
-- never deleted, and the check would cost a query for each row.
create table messages (
    id          bigint generated always as identity primary key,
    account     text collate "C" not null,
    source      text not null,
    notify_id   text collate "C",
    order_id    text collate "C",
    fields      json, -- null once erased
    repeats     integer not null default 0,
    received_at timestamptz not null default clock_timestamp(),
    constraint one_message_per_notify_id unique (notify_id, account)
);
create index messages_by_order on messages (order_id);

create table events (
    id         text collate "C" primary key,
    order_id   text collate "C" not null,
    type       text not null,
    body       text not null, -- JSON, exactly as webhooks send it
    -- The order of writing. For one order, whose lock the writers share, also that of committing.
    serial     bigint generated always as identity,
    -- The place in the feed, given only after the commit.
    position   bigint,
    created_at timestamptz not null default clock_timestamp()
);
-- Finds an order's events, and lets only one of them be order.paid.
create unique index paid_once on events (order_id, nullif(type = 'order.paid', false));
create index events_unplaced on events (serial) where position is null;
create unique index events_feed on events (position) where position is not null;

create table anomalies (
    id          text collate "C" primary key,
    serial      bigint generated always as identity unique,
    key         text collate "C" not null constraint one_anomaly_per_cause unique,
    kind        text not null,
    code        text not null,
    detail      text not null,
    account     text,
    order_id    text collate "C",
    source      text, -- of a rejected message
    fields      json, -- of a rejected message; null once erased
    created_at  timestamptz not null default clock_timestamp(),
    resolved_at timestamptz,
    -- Resolved by a person, and so not to be opened again when its cause recurs.
    dismissed   boolean not null default false
);
create index anomalies_by_order on anomalies (order_id);
create index anomalies_open on anomalies (serial) where resolved_at is null;

-- The lines of an order's story that leave no message or event.
create table steps (
    id         bigint generated always as identity primary key,
    order_id   text collate "C",
    kind       text not null,
    detail     text not null,
    created_at timestamptz not null default clock_timestamp()
);
create index steps_by_order on steps (order_id);
create index steps_of_operator on steps (id) where kind = 'operator';

create table jobs (
    -- One column, so that no plan can look for a job by way of jobs_due.
    name         text collate "C" primary key
                 generated always as (kind || ' ' || target || ' ' || subject) stored,
    kind         text collate "C" not null,
    target       text collate "C" not null,
    subject      text collate "C" not null,
    due_at       timestamptz not null,
    -- Retries have workers of their own, so that they never keep a new job waiting.
    retry        boolean not null default false,
    attempts     integer not null default 0,
    lease        bigint,
    leased_until timestamptz,
    -- Set when a running job is asked for again, so that finishing it does not lose the request.
    wanted_at    timestamptz,
    created_at   timestamptz not null default now()
) with (fillfactor = 70, autovacuum_vacuum_scale_factor = 0.02);
create index jobs_due on jobs (kind, target, retry, due_at);

create table webhook_attempts (
    id          text collate "C" not null,
    event_id    text collate "C" not null,
    url         text not null,
    status      integer, -- HTTP; null without an answer
    error       text,    -- null on success
    duration_ms integer not null,
    created_at  timestamptz not null,
    primary key (event_id, id)
);

-- Rate limits that all instances share. Losing them in a crash only refills them.
create unlogged table budgets (
    key     text collate "C" primary key,
    full_at timestamptz not null
);

create table reconciliations (
    id      text collate "C" primary key,
    account text not null,
    day     date not null,
    report  json not null
);
create index reconciliations_by_day on reconciliations (day);

-- How much of an order's refunds made elsewhere each day's bill has accounted for.
create table billed_refunds (
    seller_id text not null,
    day       date not null,
    order_id  text collate "C" not null,
    amount    bigint not null
);
create index billed_refunds_by_day on billed_refunds (day);
create index billed_refunds_by_order on billed_refunds (order_id);

-- The last day for whose bill a job has been made.
create table bill_plans (
    account  text primary key,
    last_day date not null
);

create table logins (
    digest     text primary key,
    expires_at timestamptz not null
);

-- Messages that failed verification. The index keeps it to a hundred rows.
create unlogged table refused_messages (
    id          bigserial,
    account     text not null,
    body        bytea not null,
    received_at timestamptz not null default now()
);
create unique index refused_messages_ring on refused_messages ((id % 100));

-- How far the erasing of old messages has come.
create table erasure (last_message_id bigint not null);
insert into erasure values (0);
