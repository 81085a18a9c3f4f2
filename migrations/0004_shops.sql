-- Several shops, and orders that come through EPay. What was stored before is the shop "default"'s.

alter table orders
    add shop     text collate "C" not null default 'default',
    -- What an EPay request asked for beyond the other terms. src/domain/epay.rs has its format.
    add epay     jsonb,
    -- An EPay shop can use a number again. This counts the orders that had it before.
    add edition  integer not null default 0,
    add replaced boolean not null default false,
    add withheld boolean not null default false,
    drop constraint one_order_per_number,
    add constraint one_order_per_number unique (out_trade_no, shop, edition);
create index orders_by_shop on orders (shop, id);
create unique index orders_by_epay_number on orders ((epay->>'trade_no') collate "C") where epay is not null;
alter type order_state add attribute replaced boolean, add attribute withheld boolean;

-- Each shop has a feed of its own, with its own places.
drop view feed_end;
drop index events_unplaced, events_feed;
alter table events add shop text collate "C" not null default 'default';
create index events_unplaced on events (shop, serial) where position is null;
create unique index events_feed on events (shop, position) where position is not null;
alter table feed_spans
    add shop text collate "C" not null default 'default',
    drop constraint feed_spans_pkey,
    add primary key (shop, last_serial);

-- The last place that has been given, and where the events begin that no span covers.
create function feed_end(of_shop text, out last_position bigint, out after_serial bigint)
language sql stable as $$
    select greatest(0, max(last_serial + shift), (select max(position) from events where shop = of_shop)),
           greatest(0, max(last_serial))
    from feed_spans where shop = of_shop
$$;

-- Its order's. One that has no order is the default shop's.
alter table anomalies add shop text collate "C" not null default 'default';
-- An instance of the first release finds no order by a later number, and must not report that.
alter table anomalies alter shop drop default;
create index anomalies_by_shop on anomalies (shop, serial);

alter table webhook_attempts add is_callback boolean not null default false;
-- Null for an EPay request.
alter table refused_messages alter account drop not null;

analyze orders (shop), events (shop);
