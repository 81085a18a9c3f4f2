-- Standing offers. Only the wording and `is_on` ever change.
create table links (
    id          text collate "C" primary key,
    shop        text collate "C" not null,
    account     text, -- null for the shop's default account of the moment
    subject     text not null,
    note_label  text,
    amount      bigint check (amount > 0), -- null if the buyer types it
    min_amount  bigint check (min_amount > 0),
    max_amount  bigint check (max_amount > 0),
    success_url text,
    expires_at  timestamptz,
    is_on       boolean not null,
    created_at  timestamptz not null
);
create index links_by_shop on links (shop, id);

-- Each index holds only the orders of links, so other orders pay nothing for them.
alter table orders add link_id text collate "C", add note text;
create index orders_by_link on orders (link_id, id) where link_id is not null;
create index link_takings on orders (link_id) include (amount, amount_refunded)
where link_id is not null and trade_no is not null;
create index abandoned_link_orders on orders (expires_at) where link_id is not null and status = 'closed';
create index orders_with_note on orders (expires_at) where note is not null;

-- A scan from before this moment is never cancelled.
alter table restore_marker add noticed_at timestamptz not null default now();
