-- The bills that have been read, kept for their fees and for comparing them again.
create table bills (
    id          bigint generated always as identity primary key,
    account     text not null,
    seller_id   text not null,
    day         date not null,
    -- False while it is first compared, and once a later copy has been. The sweep then deletes it.
    is_current  boolean not null default false,
    compared_at timestamptz not null default now() -- when its latest comparison began
);
create unique index one_current_bill on bills (day, seller_id) where is_current;

create table bill_rows (
    bill           bigint not null,
    line           bigint not null,
    amount         bigint not null,
    fee            bigint not null,
    is_refund      boolean not null,
    trade_no       text collate "C" not null,
    out_trade_no   text collate "C" not null,
    out_request_no text,
    primary key (bill, line)
);
create index bill_rows_by_trade on bill_rows (trade_no);

-- Lists follow the times by which the takings count a payment and a refund.
drop index orders_by_payment_time;
create index orders_by_payment_time on orders ((coalesce(paid_at, created_at))) where trade_no is not null;
create index refunds_by_takings_time on refunds ((coalesce(refunded_at, created_at)), id);
create index failed_refunds on refunds ((coalesce(quiet_at, created_at))) where status = 'failed';

-- Why a message was refused, and what it claims to be about.
alter table refused_messages add cause json, add out_trade_no text, add trade_no text, add amount bigint;

-- From PostgreSQL 15 on, an unlogged table's sequence is unlogged too. A standby that is promoted soon after
-- such a sequence was made has an empty file for it, and fails each insert. That one has to be made anew.
do $$
begin
    if current_setting('server_version_num')::int >= 150000 then
        execute 'alter sequence refused_messages_id_seq set logged';
    end if;
exception when internal_error then
    drop sequence refused_messages_id_seq cascade;
    create sequence refused_messages_id_seq owned by refused_messages.id;
    alter table refused_messages alter id set default nextval('refused_messages_id_seq');
end $$;
