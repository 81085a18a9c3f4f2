-- Gives a column or a JSON field to what used to be cut out of text.

-- Jobs. `subject` is now the id of one thing, and `order_id` names the order that it belongs to.
alter table jobs add order_id text collate "C";
update jobs set order_id = coalesce((select order_id from events where id = subject), '')
where kind in ('webhook', 'callback');
update jobs set order_id = left(subject, 40)
where kind in ('close', 'expire', 'await_notification', 'watch', 'size_refund', 'refund');
update jobs set subject = substr(subject, 42), name = kind || ' ' || target || ' ' || substr(subject, 42)
where kind = 'refund';
-- An older instance that is still running must not queue a job that no one could read.
alter table jobs add constraint order_jobs_name_their_order check (
    order_id is not null or kind not in
        ('webhook', 'callback', 'close', 'expire', 'await_notification', 'watch', 'size_refund', 'refund'));

-- Anomalies. An action finds its trade, event or shop in the cause, which format 1 did not store.
update anomalies
set cause = json_build_object('not_delivered', json_build_object('event', split_part(key, ':', 2), 'detail', detail))
where code = 'webhook_abandoned' and cause is null;

-- A field's problem was English text. These are all that an operator's action could have stored.
update steps
set cause = json_build_object('invalid', json_build_object('field', cause->'invalid'->>'field', 'problem', case
    when detail like 'failed total must be from %' then json_build_object('amount_not_between',
        json_build_object('min', split_part(detail, ' ', 6), 'max', split_part(detail, ' ', 8)))
    when detail like 'failed account % is in the configuration' then json_build_object('account_still_configured',
        json_build_object('account', split_part(detail, ' ', 3)))
    when detail like 'failed account must be %, to whose %' then json_build_object('not_the_buyers_account',
        json_build_object('account', rtrim(split_part(detail, ' ', 5), ',')))
    else to_json('not_a_paid_trade'::text) end))
where kind = 'operator' and detail ~ '^failed (total must be from |account |trade_no is not a paid trade)'
  and cause is not null;

-- What an operator did. src/domain/order/audit.rs has its format.
alter table steps add action json;
with lines as (
    select id, split_part(detail, ' ', 1) as name, substring(detail from ' (.*)') as rest
    from steps where kind = 'operator'
)
update steps set action = case
    when name = 'failed' then json_build_object('name', name,
        'why', coalesce(cause, json_build_object('verbatim', json_build_object('text', rest))))
    when name = 'hand_over' then json_build_object('name', name,
        'from', split_part(rest, ' ', 1), 'to', split_part(rest, ' ', 3))
    when field is null then json_build_object('name', name)
    else json_build_object('name', name, field, replace(rest, '¥', '')) end
from lines left join (values
    ('collect', 'amount'), ('refund', 'amount'), ('give_up', 'amount'), ('paid_out', 'amount'),
    ('not_paid_out', 'amount'), ('refund_total', 'amount'),
    ('refund_second', 'trade_no'), ('released', 'trade_no'), ('returned', 'trade_no'),
    ('apply', 'code'), ('resolve', 'code'),
    ('export_figures', 'month'), ('upload', 'account'), ('resend', 'event_id'), ('wind_up', 'shop')
) as fields (name, field) using (name)
where steps.id = lines.id;
