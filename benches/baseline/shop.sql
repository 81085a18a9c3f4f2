-- What shop.js needs beyond schema.sql.
alter table orders add subject text, add success_url text, add expires_at timestamptz, add sent_at timestamptz;
create sequence order_ids start 1000001;
alter table orders alter id set default nextval('order_ids');
create table webhook_attempts (event_id bigint primary key, status integer, at timestamptz default now());
