-- :count paid orders of 1 March 2026, each with a message and an event of the real size.
insert into orders (id, account, out_trade_no, subject, amount, success_url, expires_in, metadata,
                    created_at, expires_at, trade_no, paid_at, status)
select 'ord_0' || lpad(n::text, 10, '0') || left(md5(n::text), 25), 'openapi', 'H' || n,
       '西湖龙井 100 克', 100, 'https://shop.example.com/orders/H' || n, 1800, '{}', at, at,
       '2026030122' || lpad(n::text, 18, '0'), at, 'paid'
from generate_series(1, :count) n,
     lateral (select timestamptz '2026-03-01 00:00+08' + n::bigint * 86399 / :count * interval '1 s') day (at);

insert into messages (account, source, notify_id, order_id, fields)
select account, 'notification', md5(id), id, json_build_object('filler', repeat('x', 650)) from orders;

insert into events (id, order_id, type, body)
select 'evt' || substr(id, 4), id, 'order.paid', json_build_object('filler', repeat('x', 750)) from orders;
