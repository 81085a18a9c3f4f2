-- :count paid orders, spread over so many :seconds from :start,
-- each with a message and an event of the real size.
insert into orders (id, account, out_trade_no, subject, amount, success_url, expires_in, metadata,
                    created_at, expires_at, trade_no, paid_at, status, number, trades)
select 'ord_0' || lpad(n::text, 10, '0') || left(md5(n::text), 25), 'openapi', 'H' || n,
       '西湖龙井 100 克', 100, 'https://shop.example.com/orders/H' || n, 1800, '{}', at, at,
       trade_no, at, 'paid', 'H' || n,
       jsonb_build_array(jsonb_build_object(
           'number', 'H' || n, 'product', 'wap', 'sent_at', at, 'trade_no', trade_no,
           'payee', jsonb_build_object('seller_id', '2088000000000001', 'app_id', '2021000000000001'),
           'payment', jsonb_build_object('paid_at', at)))
from generate_series(1, :count) n,
     lateral (select '2026030122' || lpad(n::text, 18, '0')) trade (trade_no),
     lateral (select :start + n::bigint * :seconds / :count * interval '1 s') day (at);

insert into messages (account, source, notify_id, order_id, fields)
select account, 'notification', md5(id), id, json_build_object('filler', repeat('x', 650)) from orders;

insert into events (id, order_id, type, body)
select 'evt' || substr(id, 4), id, 'order.paid', json_build_object('filler', repeat('x', 750)) from orders;
