-- An order owns its trades. What was known of its one number moves from the order's columns into
-- them. src/domain/trade.rs has their format.

lock table orders, refunds, anomalies, billed_refunds;
set local timezone = 'UTC';
set local client_min_messages = notice;

-- A refund that settled by query alone was left out of the total. Where it would complete the
-- total, that is left to the order's next change, since the shop has to hear of it.
update orders set amount_refunded = listed
from (select order_id, sum(amount) from refunds where status = 'succeeded' group by 1) sums (order_id, listed)
where id = order_id and listed > amount_refunded and listed < amount;

select set_config('daozhang.orders', count(*)::text, true) from orders;
create sequence migrated_orders;

-- One trade for each trade_no that was seen, or just one that has none.
create function migrated_trades(common jsonb, payment jsonb, paid text, held text[], closed text[])
returns jsonb language plpgsql as $$
declare
    done bigint := nextval('migrated_orders');
    trades jsonb := '[]';
    one text;
begin
    if done % 100000 = 0 then
        raise notice 'migrating orders: % of %', done, current_setting('daozhang.orders');
    end if;
    foreach one in array array_remove(held || closed, paid) || paid loop
        continue when one is null and trades <> '[]'
                   or one is not null and trades @> jsonb_build_array(jsonb_build_object('trade_no', one));
        trades := trades || jsonb_strip_nulls(common || jsonb_build_object(
            'trade_no', one,
            'was_held', nullif(one = any(held), false),
            'closed', nullif(one = any(closed), false),
            'payment', case when one = paid then payment end));
    end loop;
    return trades;
end $$;

-- Three columns turn into the new ones, so that the table is written only once. An instance of the
-- first release that is still running then fails on reading any order, and so changes none.
alter table orders
    alter finished drop default,
    alter finished type text collate "C" using out_trade_no,
    alter reported_refunds drop default,
    alter reported_refunds type jsonb using migrated_trades(
        jsonb_build_object(
            'number', out_trade_no,
            'sent_at', sent_at,
            'returned_at', returned_at,
            'close_sent', nullif(close_sent, false),
            'link', case when link is not null
                         then jsonb_build_object('url', link, 'obtained_at', link_obtained_at) end),
        jsonb_build_object(
            'paid_at', paid_at,
            'finished', nullif(finished, false),
            'refunded', (nullif(amount_refunded, 0) / 100.0)::numeric(20, 2)::text,
            'may_hold_until', case when reported_refunds > 0 then now() end,
            'outside_refund_at', outside_refund_at),
        trade_no,
        held_trades,
        case when status = 'refunded' then closed_trades || trade_no else closed_trades end),
    alter held_trades drop default,
    alter held_trades drop not null,
    alter held_trades type text[] using case when status = 'held' then held_trades end,
    alter closed_here type boolean using closed_here or status = 'closed';

drop function migrated_trades;
drop sequence migrated_orders;

-- The first of its numbers at Alipay. A later one holds the order's id.
alter table orders rename finished to number;
alter table orders rename reported_refunds to trades;
-- For searching: the trade_no of each trade that is held, or that paid a second time. Null if none.
alter table orders rename held_trades to other_trades;
alter table orders rename closed_here to closed;
alter table orders
    drop outside_refund_at,
    drop closed_trades,
    drop sent_at,
    drop returned_at,
    drop close_sent,
    drop link,
    drop link_obtained_at,
    add constraint one_order_per_trade_number unique (number);
create index orders_with_other_trades on orders (id) where other_trades is not null;
analyze orders;

-- All that can change in an order, as the service sends it for an update.
drop type order_state;
create type order_state as (
    id              text,
    trades          jsonb,
    trade_no        text,
    paid_late       boolean,
    closed          boolean,
    status          text,
    paid_at         timestamptz,
    amount_refunded bigint,
    has_refunds     boolean,
    other_trades    text[]
);

alter table refunds
    -- The second payment that it gives back. Null for the trade that paid the order.
    add second_trade_no text collate "C",
    add stage           text not null default 'calling',
    add quiet_at        timestamptz,
    add is_on_record    boolean not null default false,
    drop constraint one_refund_per_number;
create unique index one_refund_per_number on refunds (order_id, coalesce(second_trade_no, ''), out_request_no);
update refunds set stage = 'stopping' where status = 'failed' and open_attempts > 0;

-- When the message in fields arrived, if that was not when the anomaly was raised.
alter table anomalies add heard_at timestamptz;
-- A refund that was marked as dealt with, and is still stuck, is reported again.
update anomalies set dismissed = false where code = 'refund_stuck';

-- Under a publication, a table without a key takes no update.
alter table billed_refunds add id bigint generated always as identity primary key;
update billed_refunds set order_id = trade_no from orders where orders.id = order_id;
alter table billed_refunds rename order_id to trade_no;
alter index billed_refunds_by_order rename to billed_refunds_by_trade;
