SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

CREATE TYPE public.order_state AS (
	id text,
	trade_no text,
	paid_at timestamp with time zone,
	paid_late boolean,
	finished boolean,
	reported_refunds bigint,
	outside_refund_at timestamp with time zone,
	held_trades text[],
	closed_trades text[],
	closed_here boolean,
	status text,
	amount_refunded bigint,
	has_refunds boolean,
	sent_at timestamp with time zone,
	returned_at timestamp with time zone,
	close_sent boolean,
	link text,
	link_obtained_at timestamp with time zone
);

SET default_tablespace = '';

SET default_table_access_method = heap;

CREATE TABLE public._sqlx_migrations (
    version bigint NOT NULL,
    description text NOT NULL,
    installed_on timestamp with time zone DEFAULT now() NOT NULL,
    success boolean NOT NULL,
    checksum bytea NOT NULL,
    execution_time bigint NOT NULL
);

CREATE TABLE public.anomalies (
    id text NOT NULL COLLATE pg_catalog."C",
    serial bigint NOT NULL,
    key text NOT NULL COLLATE pg_catalog."C",
    kind text NOT NULL,
    code text NOT NULL,
    detail text NOT NULL,
    account text,
    order_id text COLLATE pg_catalog."C",
    source text,
    fields json,
    created_at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    resolved_at timestamp with time zone,
    dismissed boolean DEFAULT false NOT NULL
);

ALTER TABLE public.anomalies ALTER COLUMN serial ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.anomalies_serial_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE public.bill_plans (
    account text NOT NULL,
    last_day date NOT NULL
);

CREATE TABLE public.billed_refunds (
    seller_id text NOT NULL,
    day date NOT NULL,
    order_id text NOT NULL COLLATE pg_catalog."C",
    amount bigint NOT NULL
);

CREATE UNLOGGED TABLE public.budgets (
    key text NOT NULL COLLATE pg_catalog."C",
    full_at timestamp with time zone NOT NULL
);

CREATE TABLE public.erasure (
    last_message_id bigint NOT NULL
);

CREATE TABLE public.events (
    id text NOT NULL COLLATE pg_catalog."C",
    order_id text NOT NULL COLLATE pg_catalog."C",
    type text NOT NULL,
    body text NOT NULL,
    serial bigint NOT NULL,
    "position" bigint,
    created_at timestamp with time zone DEFAULT clock_timestamp() NOT NULL
);

ALTER TABLE public.events ALTER COLUMN serial ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.events_serial_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE public.jobs (
    name text GENERATED ALWAYS AS (((((kind || ' '::text) || target) || ' '::text) || subject)) STORED NOT NULL COLLATE pg_catalog."C",
    kind text NOT NULL COLLATE pg_catalog."C",
    target text NOT NULL COLLATE pg_catalog."C",
    subject text NOT NULL COLLATE pg_catalog."C",
    due_at timestamp with time zone NOT NULL,
    retry boolean DEFAULT false NOT NULL,
    attempts integer DEFAULT 0 NOT NULL,
    lease bigint,
    leased_until timestamp with time zone,
    wanted_at timestamp with time zone,
    created_at timestamp with time zone DEFAULT now() NOT NULL
)
WITH (fillfactor='70', autovacuum_vacuum_scale_factor='0.02');

CREATE TABLE public.logins (
    digest text NOT NULL,
    expires_at timestamp with time zone NOT NULL
);

CREATE TABLE public.messages (
    id bigint NOT NULL,
    account text NOT NULL COLLATE pg_catalog."C",
    source text NOT NULL,
    notify_id text COLLATE pg_catalog."C",
    order_id text COLLATE pg_catalog."C",
    fields json,
    repeats integer DEFAULT 0 NOT NULL,
    received_at timestamp with time zone DEFAULT clock_timestamp() NOT NULL
);

ALTER TABLE public.messages ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.messages_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE public.orders (
    id text NOT NULL COLLATE pg_catalog."C",
    account text NOT NULL,
    out_trade_no text NOT NULL COLLATE pg_catalog."C",
    subject text NOT NULL,
    amount bigint NOT NULL,
    out_user text,
    success_url text,
    cancel_url text,
    expires_in bigint NOT NULL,
    metadata text NOT NULL,
    created_at timestamp with time zone NOT NULL,
    expires_at timestamp with time zone NOT NULL,
    trade_no text COLLATE pg_catalog."C",
    paid_at timestamp with time zone,
    paid_late boolean DEFAULT false NOT NULL,
    finished boolean DEFAULT false NOT NULL,
    reported_refunds bigint DEFAULT 0 NOT NULL,
    outside_refund_at timestamp with time zone,
    held_trades text[] DEFAULT '{}'::text[] NOT NULL,
    closed_trades text[] DEFAULT '{}'::text[] NOT NULL,
    closed_here boolean DEFAULT false NOT NULL,
    status text DEFAULT 'pending'::text NOT NULL,
    amount_refunded bigint DEFAULT 0 NOT NULL,
    has_refunds boolean DEFAULT false NOT NULL,
    sent_at timestamp with time zone,
    returned_at timestamp with time zone,
    close_sent boolean DEFAULT false NOT NULL,
    link text,
    link_obtained_at timestamp with time zone,
    CONSTRAINT orders_amount_check CHECK ((amount > 0)),
    CONSTRAINT refunds_within_payment CHECK (((amount_refunded >= 0) AND (amount_refunded <= amount)))
);

CREATE TABLE public.reconciliations (
    id text NOT NULL COLLATE pg_catalog."C",
    account text NOT NULL,
    day date NOT NULL,
    report json NOT NULL
);

CREATE TABLE public.refunds (
    id text NOT NULL COLLATE pg_catalog."C",
    order_id text NOT NULL COLLATE pg_catalog."C",
    "position" integer NOT NULL,
    origin text NOT NULL,
    out_request_no text,
    amount bigint NOT NULL,
    reason text,
    status text NOT NULL,
    open_attempts integer NOT NULL,
    problem text,
    refunded_at timestamp with time zone,
    created_at timestamp with time zone DEFAULT now() NOT NULL,
    CONSTRAINT refunds_amount_check CHECK ((amount > 0))
);

CREATE UNLOGGED TABLE public.refused_messages (
    id bigint NOT NULL,
    account text NOT NULL,
    body bytea NOT NULL,
    received_at timestamp with time zone DEFAULT now() NOT NULL
);

CREATE UNLOGGED SEQUENCE public.refused_messages_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE public.refused_messages_id_seq OWNED BY public.refused_messages.id;

CREATE TABLE public.steps (
    id bigint NOT NULL,
    order_id text COLLATE pg_catalog."C",
    kind text NOT NULL,
    detail text NOT NULL,
    created_at timestamp with time zone DEFAULT clock_timestamp() NOT NULL
);

ALTER TABLE public.steps ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.steps_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE public.webhook_attempts (
    id text NOT NULL COLLATE pg_catalog."C",
    event_id text NOT NULL COLLATE pg_catalog."C",
    url text NOT NULL,
    status integer,
    error text,
    duration_ms integer NOT NULL,
    created_at timestamp with time zone NOT NULL
);

ALTER TABLE ONLY public.refused_messages ALTER COLUMN id SET DEFAULT nextval('public.refused_messages_id_seq'::regclass);

COPY public._sqlx_migrations (version, description, installed_on, success, checksum, execution_time) FROM stdin;
1	schema	2026-12-20 09:30:39.24208+00	t	\\x05d81dee71e98a116ecb6ea5551a559f750013d7309ba33c9e1ac85e1e2a5a0755e0002217ddf43a096725d76ac0fd74	86390891
\.

COPY public.anomalies (id, serial, key, kind, code, detail, account, order_id, source, fields, created_at, resolved_at, dismissed) FROM stdin;
ano_1k31njj8rxjkhnhckzvwtde7441dvn90661p	1	held:ord_1k31njj7mnx95dz2p7gwt57v38rtw1mykq7v	alert	held	The buyer has paid, but Alipay holds the money because the seller's account is frozen. Contact Alipay.	wap-md5	ord_1k31njj7mnx95dz2p7gwt57v38rtw1mykq7v	\N	\N	2026-12-20 09:30:42.873294+00	\N	f
ano_1k31njwwm98ke53q0t5tzcmhmke6de0r1vbk	2	message:793b346c521f191a3263c9e795fe47d7	rejection	second_payment	Trade 20261220paid-twice paid this order, and trade 2026122002 paid it again. Refund the second at Alipay.	wap-md5	ord_1k31njwvv0jvkd2vz8dpte720vkqpy6c2ja3	notification	{"gmt_payment":"2026-12-20 12:00:00","notify_id":"2e0daa0760d13701","notify_time":"2026-12-20 12:00:05","out_trade_no":"paid-twice","sec_id":"MD5","seller_id":"2088000000000001","service":"alipay.wap.trade.create.direct","sign":"0b7e2227a93aef73a91f04e429bbfaba","total_fee":"100.00","trade_no":"2026122002","trade_status":"TRADE_SUCCESS","v":"1.0"}	2026-12-20 09:30:54.009189+00	\N	f
ano_1k31njwx766t8yeqddrm7t3q4g7eer1r0z7x	3	message:10498b00ab8db2f2159a2fb38e9bf5da	rejection	wrong_amount	The order is for 100.00, the trade for 0.01.	wap-md5	ord_1k31njwwsskz4ksqkz7zn3p3hq83cy96mz1j	notification	{"gmt_payment":"2026-12-20 12:00:00","notify_id":"dde33e7f4c95035e","notify_time":"2026-12-20 12:00:05","out_trade_no":"wrong-amount","sec_id":"MD5","seller_id":"2088000000000001","service":"alipay.wap.trade.create.direct","sign":"05c44ea121042904da83bb125b8c379f","total_fee":"0.01","trade_no":"20261220wrong-amount","trade_status":"TRADE_SUCCESS","v":"1.0"}	2026-12-20 09:30:54.028264+00	\N	f
ano_1k31njynqka35edhafhkgekmccy66wppa70p	4	refund_stuck:ref_409977e4a1c1ebf7fd09ddc56e5d9167	alert	refund_stuck	A refund of 40.00 is stuck, and is still being tried: Alipay answered 40004 ACQ.SELLER_BALANCE_NOT_ENOUGH: 模拟的错误.	openapi	ord_1k31njx4b5z2ayncfyn7v3vc96aw8354mker	\N	\N	2026-12-20 09:30:55.880642+00	\N	f
\.

COPY public.bill_plans (account, last_day) FROM stdin;
\.

COPY public.billed_refunds (seller_id, day, order_id, amount) FROM stdin;
2088000000000001	2026-12-19	ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9	3000
\.

COPY public.budgets (key, full_at) FROM stdin;
pay:ord_1k31njh7bbaqz8nh3ys4sq3bt32de7hzvp4c	2026-12-20 09:30:51.784779+00
buyers:wap-rsa	2026-12-20 09:30:41.806348+00
pay:ord_1k31njj7mnx95dz2p7gwt57v38rtw1mykq7v	2026-12-20 09:30:52.842229+00
refund:ord_1k31njn7g8v3vhg9d36q3wvjhmbvgq8mtatq	2026-12-20 09:30:49.509519+00
pay:ord_1k31njpg3k29qbb290h7eesx20pjd2j03g4q	2026-12-20 09:30:57.31308+00
jobs:wap-md5	2026-12-20 09:30:50.943597+00
refund:ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9	2026-12-20 09:30:56.184437+00
pay:ord_1k31njy4823ntamy7q5k1sbg1efrpz20t0pt	2026-12-20 09:31:05.314858+00
buyers:wap-md5	2026-12-20 09:30:55.335945+00
refund:ord_1k31njx4b5z2ayncfyn7v3vc96aw8354mker	2026-12-20 09:30:58.865567+00
refund:ord_1k31njxm8xrtyadr9nyyn1e39fd373gb3q2y	2026-12-20 09:30:59.680075+00
jobs:openapi	2026-12-20 09:30:56.700637+00
\.

COPY public.erasure (last_message_id) FROM stdin;
0
\.

COPY public.events (id, order_id, type, body, serial, "position", created_at) FROM stdin;
evt_1k31njrfrv3qbw1g6r5zzrjyeaw5t502c2y4	ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9	refund.succeeded	{"id":"evt_1k31njrfrv3qbw1g6r5zzrjyeaw5t502c2y4","type":"refund.succeeded","timestamp":"2026-12-20T09:30:49.393015Z","data":{"order":{"id":"ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9","account":"openapi","out_trade_no":"part-refunded","subject":"西湖龙井","amount":"100.00","status":"paid","amount_refunded":"50.00","trade_no":"2026122022259335215843597164","paid_at":"2026-12-19T04:00:00Z","paid_late":false,"finished":false,"out_user":null,"success_url":null,"cancel_url":null,"metadata":{},"expires_in":1800,"created_at":"2026-12-20T09:30:48Z","expires_at":"2026-12-20T10:00:48Z","checkout_url":"http://127.0.0.1:18080/pay/ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9","pay_url":"http://127.0.0.1:18080/pay/ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9/go"},"refund":{"id":"ref_50f7cac1c0c200491b76bac1253a64e3","order_id":"ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9","out_request_no":"R1","amount":"20.00","status":"succeeded","origin":"api","reason":null,"problem":null,"refunded_at":"2026-12-20T09:30:49Z"}}}	16	16	2026-12-20 09:30:49.393655+00
evt_1k31njw412aqfsqpgn8x2p3n37z0tb8mddyw	ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9	refund.failed	{"id":"evt_1k31njw412aqfsqpgn8x2p3n37z0tb8mddyw","type":"refund.failed","timestamp":"2026-12-20T09:30:53.202543Z","data":{"order":{"id":"ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9","account":"openapi","out_trade_no":"part-refunded","subject":"西湖龙井","amount":"100.00","status":"paid","amount_refunded":"50.00","trade_no":"2026122022259335215843597164","paid_at":"2026-12-19T04:00:00Z","paid_late":false,"finished":false,"out_user":null,"success_url":null,"cancel_url":null,"metadata":{},"expires_in":1800,"created_at":"2026-12-20T09:30:48Z","expires_at":"2026-12-20T10:00:48Z","checkout_url":"http://127.0.0.1:18080/pay/ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9","pay_url":"http://127.0.0.1:18080/pay/ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9/go"},"refund":{"id":"ref_5dec51b68ee2702dfa2e450b0543bf75","order_id":"ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9","out_request_no":"R2","amount":"10.00","status":"failed","origin":"api","reason":null,"problem":"Alipay answered 40004 ACQ.TRADE_NOT_ALLOW_REFUND: 模拟的错误.","refunded_at":null}}}	17	17	2026-12-20 09:30:53.203618+00
evt_1k31njx54kny25gf4ykvvaae5zmxnra0qrfr	ord_1k31njx4b5z2ayncfyn7v3vc96aw8354mker	order.paid	{"id":"evt_1k31njx54kny25gf4ykvvaae5zmxnra0qrfr","type":"order.paid","timestamp":"2026-12-20T09:30:54.287505Z","data":{"order":{"id":"ord_1k31njx4b5z2ayncfyn7v3vc96aw8354mker","account":"openapi","out_trade_no":"refund-blocked","subject":"西湖龙井","amount":"100.00","status":"paid","amount_refunded":"0.00","trade_no":"2026122022129092800625516270","paid_at":"2026-12-20T09:30:54Z","paid_late":false,"finished":false,"out_user":null,"success_url":null,"cancel_url":null,"metadata":{},"expires_in":1800,"created_at":"2026-12-20T09:30:54Z","expires_at":"2026-12-20T10:00:54Z","checkout_url":"http://127.0.0.1:18080/pay/ord_1k31njx4b5z2ayncfyn7v3vc96aw8354mker","pay_url":"http://127.0.0.1:18080/pay/ord_1k31njx4b5z2ayncfyn7v3vc96aw8354mker/go"},"refund":null}}	20	20	2026-12-20 09:30:54.288493+00
evt_1k31njgr0k7t8eechbsceks82h04yrapswpt	ord_1k31njgmyv8d6kkyjm2362w81kxrga87eraa	order.paid	{"id":"evt_1k31njgr0k7t8eechbsceks82h04yrapswpt","type":"order.paid","timestamp":"2026-12-20T09:30:41.27451Z","data":{"order":{"id":"ord_1k31njgmyv8d6kkyjm2362w81kxrga87eraa","account":"openapi","out_trade_no":"paid","subject":"西湖龙井","amount":"100.00","status":"paid","amount_refunded":"0.00","trade_no":"2026122022033937352273484990","paid_at":"2026-12-20T09:30:41Z","paid_late":false,"finished":false,"out_user":null,"success_url":null,"cancel_url":null,"metadata":{},"expires_in":1800,"created_at":"2026-12-20T09:30:41Z","expires_at":"2026-12-20T10:00:41Z","checkout_url":"http://127.0.0.1:18080/pay/ord_1k31njgmyv8d6kkyjm2362w81kxrga87eraa","pay_url":"http://127.0.0.1:18080/pay/ord_1k31njgmyv8d6kkyjm2362w81kxrga87eraa/go"},"refund":null}}	1	1	2026-12-20 09:30:41.285938+00
evt_1k31njh9hs0d45g8gmg0nw3rt9enpwmvjbmk	ord_1k31njh7bbaqz8nh3ys4sq3bt32de7hzvp4c	order.paid	{"id":"evt_1k31njh9hs0d45g8gmg0nw3rt9enpwmvjbmk","type":"order.paid","timestamp":"2026-12-20T09:30:41.849156Z","data":{"order":{"id":"ord_1k31njh7bbaqz8nh3ys4sq3bt32de7hzvp4c","account":"wap-rsa","out_trade_no":"finished","subject":"西湖龙井","amount":"100.00","status":"paid","amount_refunded":"0.00","trade_no":"2026122022303568247092766810","paid_at":"2026-12-20T09:30:41Z","paid_late":false,"finished":false,"out_user":null,"success_url":null,"cancel_url":null,"metadata":{},"expires_in":1800,"created_at":"2026-12-20T09:30:41Z","expires_at":"2026-12-20T10:00:41Z","checkout_url":"http://127.0.0.1:18080/pay/ord_1k31njh7bbaqz8nh3ys4sq3bt32de7hzvp4c","pay_url":"http://127.0.0.1:18080/pay/ord_1k31njh7bbaqz8nh3ys4sq3bt32de7hzvp4c/go"},"refund":null}}	2	2	2026-12-20 09:30:41.850249+00
evt_1k31njj8pz7mwscr8tbnwvpjhchzdes9f020	ord_1k31njj7mnx95dz2p7gwt57v38rtw1mykq7v	order.held	{"id":"evt_1k31njj8pz7mwscr8tbnwvpjhchzdes9f020","type":"order.held","timestamp":"2026-12-20T09:30:42.870269Z","data":{"order":{"id":"ord_1k31njj7mnx95dz2p7gwt57v38rtw1mykq7v","account":"wap-md5","out_trade_no":"held","subject":"西湖龙井","amount":"100.00","status":"held","amount_refunded":"0.00","trade_no":"2026122022535946113216225362","paid_at":null,"paid_late":false,"finished":false,"out_user":null,"success_url":null,"cancel_url":null,"metadata":{},"expires_in":1800,"created_at":"2026-12-20T09:30:42Z","expires_at":"2026-12-20T10:00:42Z","checkout_url":"http://127.0.0.1:18080/pay/ord_1k31njj7mnx95dz2p7gwt57v38rtw1mykq7v","pay_url":"http://127.0.0.1:18080/pay/ord_1k31njj7mnx95dz2p7gwt57v38rtw1mykq7v/go"},"refund":null}}	3	3	2026-12-20 09:30:42.871093+00
evt_1k31njk876gvy7g996vsd9jxy7bc6k39fbzv	ord_1k31njjqy4svr2n3qc71vhqvwxvvn9tc2hms	order.closed	{"id":"evt_1k31njk876gvy7g996vsd9jxy7bc6k39fbzv","type":"order.closed","timestamp":"2026-12-20T09:30:43.902706Z","data":{"order":{"id":"ord_1k31njjqy4svr2n3qc71vhqvwxvvn9tc2hms","account":"openapi","out_trade_no":"closed","subject":"西湖龙井","amount":"100.00","status":"closed","amount_refunded":"0.00","trade_no":null,"paid_at":null,"paid_late":false,"finished":false,"out_user":null,"success_url":null,"cancel_url":null,"metadata":{},"expires_in":1800,"created_at":"2026-12-20T09:30:43Z","expires_at":"2026-12-20T10:00:43Z","checkout_url":"http://127.0.0.1:18080/pay/ord_1k31njjqy4svr2n3qc71vhqvwxvvn9tc2hms","pay_url":"http://127.0.0.1:18080/pay/ord_1k31njjqy4svr2n3qc71vhqvwxvvn9tc2hms/go"},"refund":null}}	4	4	2026-12-20 09:30:43.903797+00
evt_1k31njkrszazmz9p5mkr95x9weet1xgeq7ty	ord_1k31njk8dafyqqkk4sg3qb74d8jne8rap5ws	order.closed	{"id":"evt_1k31njkrszazmz9p5mkr95x9weet1xgeq7ty","type":"order.closed","timestamp":"2026-12-20T09:30:44.446223Z","data":{"order":{"id":"ord_1k31njk8dafyqqkk4sg3qb74d8jne8rap5ws","account":"openapi","out_trade_no":"closed-by-alipay","subject":"西湖龙井","amount":"100.00","status":"closed","amount_refunded":"0.00","trade_no":null,"paid_at":null,"paid_late":false,"finished":false,"out_user":null,"success_url":null,"cancel_url":null,"metadata":{},"expires_in":1800,"created_at":"2026-12-20T09:30:43Z","expires_at":"2026-12-20T10:00:43Z","checkout_url":"http://127.0.0.1:18080/pay/ord_1k31njk8dafyqqkk4sg3qb74d8jne8rap5ws","pay_url":"http://127.0.0.1:18080/pay/ord_1k31njk8dafyqqkk4sg3qb74d8jne8rap5ws/go"},"refund":null}}	5	5	2026-12-20 09:30:44.447996+00
evt_1k31njm8m34m05nvde5j9bwcdqw4b987p937	ord_1k31njm7xprse8qh2kp8kar348z20t8khjg6	order.closed	{"id":"evt_1k31njm8m34m05nvde5j9bwcdqw4b987p937","type":"order.closed","timestamp":"2026-12-20T09:30:44.964483Z","data":{"order":{"id":"ord_1k31njm7xprse8qh2kp8kar348z20t8khjg6","account":"openapi","out_trade_no":"late","subject":"西湖龙井","amount":"100.00","status":"closed","amount_refunded":"0.00","trade_no":null,"paid_at":null,"paid_late":false,"finished":false,"out_user":null,"success_url":null,"cancel_url":null,"metadata":{},"expires_in":1800,"created_at":"2026-12-20T09:30:44Z","expires_at":"2026-12-20T10:00:44Z","checkout_url":"http://127.0.0.1:18080/pay/ord_1k31njm7xprse8qh2kp8kar348z20t8khjg6","pay_url":"http://127.0.0.1:18080/pay/ord_1k31njm7xprse8qh2kp8kar348z20t8khjg6/go"},"refund":null}}	6	6	2026-12-20 09:30:44.965519+00
evt_1k31njmrb56nkrb9fnvnbb4vpd9fj7v4z65p	ord_1k31njm7xprse8qh2kp8kar348z20t8khjg6	order.paid	{"id":"evt_1k31njmrb56nkrb9fnvnbb4vpd9fj7v4z65p","type":"order.paid","timestamp":"2026-12-20T09:30:45.479608Z","data":{"order":{"id":"ord_1k31njm7xprse8qh2kp8kar348z20t8khjg6","account":"openapi","out_trade_no":"late","subject":"西湖龙井","amount":"100.00","status":"paid","amount_refunded":"0.00","trade_no":"2026122022132087594915268293","paid_at":"2026-12-20T09:30:45Z","paid_late":true,"finished":false,"out_user":null,"success_url":null,"cancel_url":null,"metadata":{},"expires_in":1800,"created_at":"2026-12-20T09:30:44Z","expires_at":"2026-12-20T10:00:44Z","checkout_url":"http://127.0.0.1:18080/pay/ord_1k31njm7xprse8qh2kp8kar348z20t8khjg6","pay_url":"http://127.0.0.1:18080/pay/ord_1k31njm7xprse8qh2kp8kar348z20t8khjg6/go"},"refund":null}}	7	7	2026-12-20 09:30:45.48042+00
evt_1k31njn88349hesjwfkx7chc2rq6nrmvkrr5	ord_1k31njn7g8v3vhg9d36q3wvjhmbvgq8mtatq	order.paid	{"id":"evt_1k31njn88349hesjwfkx7chc2rq6nrmvkrr5","type":"order.paid","timestamp":"2026-12-20T09:30:46.000761Z","data":{"order":{"id":"ord_1k31njn7g8v3vhg9d36q3wvjhmbvgq8mtatq","account":"openapi","out_trade_no":"refunded","subject":"西湖龙井","amount":"100.00","status":"paid","amount_refunded":"0.00","trade_no":"2026122022518565998547848806","paid_at":"2026-12-20T09:30:45Z","paid_late":false,"finished":false,"out_user":null,"success_url":null,"cancel_url":null,"metadata":{},"expires_in":1800,"created_at":"2026-12-20T09:30:45Z","expires_at":"2026-12-20T10:00:45Z","checkout_url":"http://127.0.0.1:18080/pay/ord_1k31njn7g8v3vhg9d36q3wvjhmbvgq8mtatq","pay_url":"http://127.0.0.1:18080/pay/ord_1k31njn7g8v3vhg9d36q3wvjhmbvgq8mtatq/go"},"refund":null}}	8	8	2026-12-20 09:30:46.001589+00
evt_1k31njwwby4m29wpawc1z95tgrmkxffg8nqk	ord_1k31njwvv0jvkd2vz8dpte720vkqpy6c2ja3	order.paid	{"id":"evt_1k31njwwby4m29wpawc1z95tgrmkxffg8nqk","type":"order.paid","timestamp":"2026-12-20T09:30:54.000095Z","data":{"order":{"id":"ord_1k31njwvv0jvkd2vz8dpte720vkqpy6c2ja3","account":"wap-md5","out_trade_no":"paid-twice","subject":"西湖龙井","amount":"100.00","status":"paid","amount_refunded":"0.00","trade_no":"20261220paid-twice","paid_at":"2026-12-20T04:00:00Z","paid_late":true,"finished":false,"out_user":null,"success_url":null,"cancel_url":null,"metadata":{},"expires_in":1800,"created_at":"2026-12-20T09:30:53Z","expires_at":"2026-12-20T10:00:53Z","checkout_url":"http://127.0.0.1:18080/pay/ord_1k31njwvv0jvkd2vz8dpte720vkqpy6c2ja3","pay_url":"http://127.0.0.1:18080/pay/ord_1k31njwvv0jvkd2vz8dpte720vkqpy6c2ja3/go"},"refund":null}}	19	19	2026-12-20 09:30:54.001002+00
evt_1k31njnr77wa796gdxnthm75kyvs1anhv8cg	ord_1k31njn7g8v3vhg9d36q3wvjhmbvgq8mtatq	refund.succeeded	{"id":"evt_1k31njnr77wa796gdxnthm75kyvs1anhv8cg","type":"refund.succeeded","timestamp":"2026-12-20T09:30:46.524178Z","data":{"order":{"id":"ord_1k31njn7g8v3vhg9d36q3wvjhmbvgq8mtatq","account":"openapi","out_trade_no":"refunded","subject":"西湖龙井","amount":"100.00","status":"refunded","amount_refunded":"100.00","trade_no":"2026122022518565998547848806","paid_at":"2026-12-20T09:30:45Z","paid_late":false,"finished":false,"out_user":null,"success_url":null,"cancel_url":null,"metadata":{},"expires_in":1800,"created_at":"2026-12-20T09:30:45Z","expires_at":"2026-12-20T10:00:45Z","checkout_url":"http://127.0.0.1:18080/pay/ord_1k31njn7g8v3vhg9d36q3wvjhmbvgq8mtatq","pay_url":"http://127.0.0.1:18080/pay/ord_1k31njn7g8v3vhg9d36q3wvjhmbvgq8mtatq/go"},"refund":{"id":"ref_924bdb736fa8267c9262117c5755f3a4","order_id":"ord_1k31njn7g8v3vhg9d36q3wvjhmbvgq8mtatq","out_request_no":"R1","amount":"100.00","status":"succeeded","origin":"api","reason":"缺货","problem":null,"refunded_at":"2026-12-20T09:30:46Z"}}}	9	9	2026-12-20 09:30:46.524999+00
evt_1k31njnr7d79bbpr1t7sx2m1vzz203nnnqth	ord_1k31njn7g8v3vhg9d36q3wvjhmbvgq8mtatq	order.refunded	{"id":"evt_1k31njnr7d79bbpr1t7sx2m1vzz203nnnqth","type":"order.refunded","timestamp":"2026-12-20T09:30:46.524333Z","data":{"order":{"id":"ord_1k31njn7g8v3vhg9d36q3wvjhmbvgq8mtatq","account":"openapi","out_trade_no":"refunded","subject":"西湖龙井","amount":"100.00","status":"refunded","amount_refunded":"100.00","trade_no":"2026122022518565998547848806","paid_at":"2026-12-20T09:30:45Z","paid_late":false,"finished":false,"out_user":null,"success_url":null,"cancel_url":null,"metadata":{},"expires_in":1800,"created_at":"2026-12-20T09:30:45Z","expires_at":"2026-12-20T10:00:45Z","checkout_url":"http://127.0.0.1:18080/pay/ord_1k31njn7g8v3vhg9d36q3wvjhmbvgq8mtatq","pay_url":"http://127.0.0.1:18080/pay/ord_1k31njn7g8v3vhg9d36q3wvjhmbvgq8mtatq/go"},"refund":null}}	10	10	2026-12-20 09:30:46.525728+00
evt_1k31njpgqqdf8qwp3yw6pdgtpkbhta7vkg34	ord_1k31njpg3k29qbb290h7eesx20pjd2j03g4q	order.paid	{"id":"evt_1k31njpgqqdf8qwp3yw6pdgtpkbhta7vkg34","type":"order.paid","timestamp":"2026-12-20T09:30:47.32749Z","data":{"order":{"id":"ord_1k31njpg3k29qbb290h7eesx20pjd2j03g4q","account":"wap-md5","out_trade_no":"refunded-elsewhere","subject":"西湖龙井","amount":"100.00","status":"paid","amount_refunded":"0.00","trade_no":"2026122022518984440382623239","paid_at":"2026-12-20T09:30:47Z","paid_late":false,"finished":false,"out_user":null,"success_url":null,"cancel_url":null,"metadata":{},"expires_in":1800,"created_at":"2026-12-20T09:30:47Z","expires_at":"2026-12-20T10:00:47Z","checkout_url":"http://127.0.0.1:18080/pay/ord_1k31njpg3k29qbb290h7eesx20pjd2j03g4q","pay_url":"http://127.0.0.1:18080/pay/ord_1k31njpg3k29qbb290h7eesx20pjd2j03g4q/go"},"refund":null}}	11	11	2026-12-20 09:30:47.328068+00
evt_1k31njq04f2b0fdrg7ttzrd5njarzbm97yqz	ord_1k31njpg3k29qbb290h7eesx20pjd2j03g4q	refund.succeeded	{"id":"evt_1k31njq04f2b0fdrg7ttzrd5njarzbm97yqz","type":"refund.succeeded","timestamp":"2026-12-20T09:30:47.832063Z","data":{"order":{"id":"ord_1k31njpg3k29qbb290h7eesx20pjd2j03g4q","account":"wap-md5","out_trade_no":"refunded-elsewhere","subject":"西湖龙井","amount":"100.00","status":"refunded","amount_refunded":"100.00","trade_no":"2026122022518984440382623239","paid_at":"2026-12-20T09:30:47Z","paid_late":false,"finished":false,"out_user":null,"success_url":null,"cancel_url":null,"metadata":{},"expires_in":1800,"created_at":"2026-12-20T09:30:47Z","expires_at":"2026-12-20T10:00:47Z","checkout_url":"http://127.0.0.1:18080/pay/ord_1k31njpg3k29qbb290h7eesx20pjd2j03g4q","pay_url":"http://127.0.0.1:18080/pay/ord_1k31njpg3k29qbb290h7eesx20pjd2j03g4q/go"},"refund":{"id":"ref_3d2847bda1a6d5ee9e3a3f63cb6db5f5","order_id":"ord_1k31njpg3k29qbb290h7eesx20pjd2j03g4q","out_request_no":null,"amount":"100.00","status":"succeeded","origin":"alipay","reason":null,"problem":null,"refunded_at":"2026-12-20T09:30:47Z"}}}	12	12	2026-12-20 09:30:47.83896+00
evt_1k31njq04m17867nygsm5ghd7nwk5w0yecw2	ord_1k31njpg3k29qbb290h7eesx20pjd2j03g4q	order.refunded	{"id":"evt_1k31njq04m17867nygsm5ghd7nwk5w0yecw2","type":"order.refunded","timestamp":"2026-12-20T09:30:47.832197Z","data":{"order":{"id":"ord_1k31njpg3k29qbb290h7eesx20pjd2j03g4q","account":"wap-md5","out_trade_no":"refunded-elsewhere","subject":"西湖龙井","amount":"100.00","status":"refunded","amount_refunded":"100.00","trade_no":"2026122022518984440382623239","paid_at":"2026-12-20T09:30:47Z","paid_late":false,"finished":false,"out_user":null,"success_url":null,"cancel_url":null,"metadata":{},"expires_in":1800,"created_at":"2026-12-20T09:30:47Z","expires_at":"2026-12-20T10:00:47Z","checkout_url":"http://127.0.0.1:18080/pay/ord_1k31njpg3k29qbb290h7eesx20pjd2j03g4q","pay_url":"http://127.0.0.1:18080/pay/ord_1k31njpg3k29qbb290h7eesx20pjd2j03g4q/go"},"refund":null}}	13	13	2026-12-20 09:30:47.838998+00
evt_1k31njqfyfdfzem84n38egvv7w834edpcw9d	ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9	order.paid	{"id":"evt_1k31njqfyfdfzem84n38egvv7w834edpcw9d","type":"order.paid","timestamp":"2026-12-20T09:30:48.350207Z","data":{"order":{"id":"ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9","account":"openapi","out_trade_no":"part-refunded","subject":"西湖龙井","amount":"100.00","status":"paid","amount_refunded":"0.00","trade_no":"2026122022259335215843597164","paid_at":"2026-12-19T04:00:00Z","paid_late":false,"finished":false,"out_user":null,"success_url":null,"cancel_url":null,"metadata":{},"expires_in":1800,"created_at":"2026-12-20T09:30:48Z","expires_at":"2026-12-20T10:00:48Z","checkout_url":"http://127.0.0.1:18080/pay/ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9","pay_url":"http://127.0.0.1:18080/pay/ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9/go"},"refund":null}}	14	14	2026-12-20 09:30:48.350881+00
evt_1k31njqzby44wphb37brybz2j8q69ey0kzhn	ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9	refund.succeeded	{"id":"evt_1k31njqzby44wphb37brybz2j8q69ey0kzhn","type":"refund.succeeded","timestamp":"2026-12-20T09:30:48.855516Z","data":{"order":{"id":"ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9","account":"openapi","out_trade_no":"part-refunded","subject":"西湖龙井","amount":"100.00","status":"paid","amount_refunded":"30.00","trade_no":"2026122022259335215843597164","paid_at":"2026-12-19T04:00:00Z","paid_late":false,"finished":false,"out_user":null,"success_url":null,"cancel_url":null,"metadata":{},"expires_in":1800,"created_at":"2026-12-20T09:30:48Z","expires_at":"2026-12-20T10:00:48Z","checkout_url":"http://127.0.0.1:18080/pay/ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9","pay_url":"http://127.0.0.1:18080/pay/ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9/go"},"refund":{"id":"ref_9293b895f4304ad83cac63513c1b73c9","order_id":"ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9","out_request_no":"2451ed4dc07c45323e61ef04ea867d2c","amount":"30.00","status":"succeeded","origin":"alipay","reason":null,"problem":null,"refunded_at":"2026-12-19T04:00:00Z"}}}	15	15	2026-12-20 09:30:48.856221+00
evt_1k31njww3d31jvrcynhx7kyak1zxtw74pbkh	ord_1k31njwvv0jvkd2vz8dpte720vkqpy6c2ja3	order.closed	{"id":"evt_1k31njww3d31jvrcynhx7kyak1zxtw74pbkh","type":"order.closed","timestamp":"2026-12-20T09:30:53.991369Z","data":{"order":{"id":"ord_1k31njwvv0jvkd2vz8dpte720vkqpy6c2ja3","account":"wap-md5","out_trade_no":"paid-twice","subject":"西湖龙井","amount":"100.00","status":"closed","amount_refunded":"0.00","trade_no":null,"paid_at":null,"paid_late":false,"finished":false,"out_user":null,"success_url":null,"cancel_url":null,"metadata":{},"expires_in":1800,"created_at":"2026-12-20T09:30:53Z","expires_at":"2026-12-20T10:00:53Z","checkout_url":"http://127.0.0.1:18080/pay/ord_1k31njwvv0jvkd2vz8dpte720vkqpy6c2ja3","pay_url":"http://127.0.0.1:18080/pay/ord_1k31njwvv0jvkd2vz8dpte720vkqpy6c2ja3/go"},"refund":null}}	18	18	2026-12-20 09:30:53.992155+00
evt_1k31njxn6dzsfpw3k5arsgvnj5k5xvqfzb64	ord_1k31njxm8xrtyadr9nyyn1e39fd373gb3q2y	order.paid	{"id":"evt_1k31njxn6dzsfpw3k5arsgvnj5k5xvqfzb64","type":"order.paid","timestamp":"2026-12-20T09:30:54.813661Z","data":{"order":{"id":"ord_1k31njxm8xrtyadr9nyyn1e39fd373gb3q2y","account":"openapi","out_trade_no":"refund-in-doubt","subject":"西湖龙井","amount":"100.00","status":"paid","amount_refunded":"0.00","trade_no":"2026122022650004630126257631","paid_at":"2026-12-20T09:30:54Z","paid_late":false,"finished":false,"out_user":null,"success_url":null,"cancel_url":null,"metadata":{},"expires_in":1800,"created_at":"2026-12-20T09:30:54Z","expires_at":"2026-12-20T10:00:54Z","checkout_url":"http://127.0.0.1:18080/pay/ord_1k31njxm8xrtyadr9nyyn1e39fd373gb3q2y","pay_url":"http://127.0.0.1:18080/pay/ord_1k31njxm8xrtyadr9nyyn1e39fd373gb3q2y/go"},"refund":null}}	21	21	2026-12-20 09:30:54.82206+00
\.

COPY public.jobs (kind, target, subject, due_at, retry, attempts, lease, leased_until, wanted_at, created_at) FROM stdin;
sweep			2026-12-20 09:32:39.379095+00	t	1	\N	\N	\N	2026-12-20 09:30:39.348904+00
expire		ord_1k31njgmnwjea56kryxd8c8rv45nynj63z54	2026-12-20 10:01:41.002154+00	f	0	\N	\N	\N	2026-12-20 09:30:41.167633+00
expire		ord_1k31njgmyv8d6kkyjm2362w81kxrga87eraa	2026-12-20 10:01:41.001661+00	f	0	\N	\N	\N	2026-12-20 09:30:41.176229+00
expire		ord_1k31njh7bbaqz8nh3ys4sq3bt32de7hzvp4c	2026-12-20 10:01:41.000621+00	f	0	\N	\N	\N	2026-12-20 09:30:41.777833+00
webhook	6994bcb043b9c56aba9e0804d6bb4945	evt_1k31njgr0k7t8eechbsceks82h04yrapswpt	2026-12-20 09:32:00.142495+00	t	2	\N	\N	\N	2026-12-20 09:30:41.271012+00
expire		ord_1k31njj7mnx95dz2p7gwt57v38rtw1mykq7v	2026-12-20 10:01:42.000899+00	f	0	\N	\N	\N	2026-12-20 09:30:42.836238+00
expire		ord_1k31njm7xprse8qh2kp8kar348z20t8khjg6	2026-12-20 10:01:44.000563+00	f	0	\N	\N	\N	2026-12-20 09:30:44.942264+00
expire		ord_1k31njjqy4svr2n3qc71vhqvwxvvn9tc2hms	2026-12-20 10:01:43.000705+00	f	0	\N	\N	\N	2026-12-20 09:30:43.370009+00
expire		ord_1k31njk8dafyqqkk4sg3qb74d8jne8rap5ws	2026-12-20 10:01:43.000328+00	f	0	\N	\N	\N	2026-12-20 09:30:43.909431+00
webhook	6994bcb043b9c56aba9e0804d6bb4945	evt_1k31njh9hs0d45g8gmg0nw3rt9enpwmvjbmk	2026-12-20 09:32:02.521212+00	t	2	\N	\N	\N	2026-12-20 09:30:41.847534+00
expire		ord_1k31njpg3k29qbb290h7eesx20pjd2j03g4q	2026-12-20 10:01:47.000522+00	f	0	\N	\N	\N	2026-12-20 09:30:47.307654+00
expire		ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9	2026-12-20 10:01:48.000495+00	f	0	\N	\N	\N	2026-12-20 09:30:48.329168+00
expire		ord_1k31njn7g8v3vhg9d36q3wvjhmbvgq8mtatq	2026-12-20 10:01:45.000602+00	f	0	\N	\N	\N	2026-12-20 09:30:45.977183+00
webhook	6994bcb043b9c56aba9e0804d6bb4945	evt_1k31njkrszazmz9p5mkr95x9weet1xgeq7ty	2026-12-20 09:32:06.393528+00	t	2	\N	\N	\N	2026-12-20 09:30:44.445036+00
expire		ord_1k31njwwsskz4ksqkz7zn3p3hq83cy96mz1j	2026-12-20 10:01:54.00059+00	f	0	\N	\N	\N	2026-12-20 09:30:54.015063+00
webhook	6994bcb043b9c56aba9e0804d6bb4945	evt_1k31njj8pz7mwscr8tbnwvpjhchzdes9f020	2026-12-20 09:32:03.671517+00	t	2	\N	\N	\N	2026-12-20 09:30:42.869246+00
webhook	6994bcb043b9c56aba9e0804d6bb4945	evt_1k31njk876gvy7g996vsd9jxy7bc6k39fbzv	2026-12-20 09:32:04.934153+00	t	2	\N	\N	\N	2026-12-20 09:30:43.90175+00
webhook	6994bcb043b9c56aba9e0804d6bb4945	evt_1k31njm8m34m05nvde5j9bwcdqw4b987p937	2026-12-20 09:32:04.401396+00	t	2	\N	\N	\N	2026-12-20 09:30:44.963297+00
watch	openapi	ord_1k31njk8dafyqqkk4sg3qb74d8jne8rap5ws	2026-12-20 09:31:59.96199+00	t	1	\N	\N	\N	2026-12-20 09:30:43.920446+00
refund	openapi	ord_1k31njx4b5z2ayncfyn7v3vc96aw8354mker/ref_409977e4a1c1ebf7fd09ddc56e5d9167	2026-12-20 09:32:05.883115+00	t	1	\N	\N	\N	2026-12-20 09:30:55.857154+00
refund	openapi	ord_1k31njxm8xrtyadr9nyyn1e39fd373gb3q2y/ref_dd8dbb7360c71059ba5a91d50a378e9a	2026-12-20 09:32:06.69798+00	t	1	\N	\N	\N	2026-12-20 09:30:56.670999+00
webhook	6994bcb043b9c56aba9e0804d6bb4945	evt_1k31njnr77wa796gdxnthm75kyvs1anhv8cg	2026-12-20 09:32:07.626881+00	t	2	\N	\N	\N	2026-12-20 09:30:46.520315+00
webhook	6994bcb043b9c56aba9e0804d6bb4945	evt_1k31njn88349hesjwfkx7chc2rq6nrmvkrr5	2026-12-20 09:32:07.224419+00	t	2	\N	\N	\N	2026-12-20 09:30:45.999492+00
webhook	6994bcb043b9c56aba9e0804d6bb4945	evt_1k31njnr7d79bbpr1t7sx2m1vzz203nnnqth	2026-12-20 09:32:06.444419+00	t	2	\N	\N	\N	2026-12-20 09:30:46.520315+00
webhook	6994bcb043b9c56aba9e0804d6bb4945	evt_1k31njpgqqdf8qwp3yw6pdgtpkbhta7vkg34	2026-12-20 09:32:06.340888+00	t	2	\N	\N	\N	2026-12-20 09:30:47.326677+00
webhook	6994bcb043b9c56aba9e0804d6bb4945	evt_1k31njq04f2b0fdrg7ttzrd5njarzbm97yqz	2026-12-20 09:32:08.875888+00	t	2	\N	\N	\N	2026-12-20 09:30:47.828487+00
webhook	6994bcb043b9c56aba9e0804d6bb4945	evt_1k31njq04m17867nygsm5ghd7nwk5w0yecw2	2026-12-20 09:32:07.446482+00	t	2	\N	\N	\N	2026-12-20 09:30:47.828487+00
webhook	6994bcb043b9c56aba9e0804d6bb4945	evt_1k31njqzby44wphb37brybz2j8q69ey0kzhn	2026-12-20 09:32:07.667169+00	t	2	\N	\N	\N	2026-12-20 09:30:48.853984+00
webhook	6994bcb043b9c56aba9e0804d6bb4945	evt_1k31njqfyfdfzem84n38egvv7w834edpcw9d	2026-12-20 09:32:07.340753+00	t	2	\N	\N	\N	2026-12-20 09:30:48.349391+00
webhook	6994bcb043b9c56aba9e0804d6bb4945	evt_1k31njww3d31jvrcynhx7kyak1zxtw74pbkh	2026-12-20 09:31:58.685156+00	t	1	\N	\N	\N	2026-12-20 09:30:53.989979+00
expire		ord_1k31njwvv0jvkd2vz8dpte720vkqpy6c2ja3	2026-12-20 10:01:53.000998+00	f	0	\N	\N	\N	2026-12-20 09:30:53.983995+00
webhook	6994bcb043b9c56aba9e0804d6bb4945	evt_1k31njx54kny25gf4ykvvaae5zmxnra0qrfr	2026-12-20 09:31:59.344744+00	t	1	\N	\N	\N	2026-12-20 09:30:54.286327+00
expire		ord_1k31njxm8xrtyadr9nyyn1e39fd373gb3q2y	2026-12-20 10:01:54.000536+00	f	0	\N	\N	\N	2026-12-20 09:30:54.784255+00
webhook	6994bcb043b9c56aba9e0804d6bb4945	evt_1k31njrfrv3qbw1g6r5zzrjyeaw5t502c2y4	2026-12-20 09:32:09.114363+00	t	2	\N	\N	\N	2026-12-20 09:30:49.389624+00
webhook	6994bcb043b9c56aba9e0804d6bb4945	evt_1k31njw412aqfsqpgn8x2p3n37z0tb8mddyw	2026-12-20 09:31:57.996182+00	t	1	\N	\N	\N	2026-12-20 09:30:53.199092+00
watch	openapi	ord_1k31njx4b5z2ayncfyn7v3vc96aw8354mker	2026-12-20 09:32:02.269326+00	f	0	\N	\N	\N	2026-12-20 09:30:54.269326+00
watch	openapi	ord_1k31njy4ww898sy9fwm1eqmvasn0m8w0rj6v	2026-12-20 09:32:03.337104+00	f	0	\N	\N	\N	2026-12-20 09:30:55.337104+00
expire		ord_1k31njx4b5z2ayncfyn7v3vc96aw8354mker	2026-12-20 10:01:54.000744+00	f	0	\N	\N	\N	2026-12-20 09:30:54.262462+00
watch	openapi	ord_1k31njxm8xrtyadr9nyyn1e39fd373gb3q2y	2026-12-20 09:32:02.790884+00	f	0	\N	\N	\N	2026-12-20 09:30:54.790884+00
webhook	6994bcb043b9c56aba9e0804d6bb4945	evt_1k31njmrb56nkrb9fnvnbb4vpd9fj7v4z65p	2026-12-20 09:32:05.712999+00	t	2	\N	\N	\N	2026-12-20 09:30:45.478813+00
watch	wap-md5	ord_1k31njj7mnx95dz2p7gwt57v38rtw1mykq7v	2026-12-20 09:31:58.93331+00	t	2	\N	\N	\N	2026-12-20 09:30:42.857237+00
watch	wap-md5	ord_1k31njy4823ntamy7q5k1sbg1efrpz20t0pt	2026-12-20 09:32:03.320024+00	f	0	\N	\N	\N	2026-12-20 09:30:55.320024+00
watch	openapi	ord_1k31njjqy4svr2n3qc71vhqvwxvvn9tc2hms	2026-12-20 09:31:59.973866+00	t	2	\N	\N	\N	2026-12-20 09:30:43.37698+00
webhook	6994bcb043b9c56aba9e0804d6bb4945	evt_1k31njwwby4m29wpawc1z95tgrmkxffg8nqk	2026-12-20 09:31:59.421446+00	t	1	\N	\N	\N	2026-12-20 09:30:53.998755+00
webhook	6994bcb043b9c56aba9e0804d6bb4945	evt_1k31njxn6dzsfpw3k5arsgvnj5k5xvqfzb64	2026-12-20 09:31:59.757997+00	t	1	\N	\N	\N	2026-12-20 09:30:54.810124+00
expire		ord_1k31njy4823ntamy7q5k1sbg1efrpz20t0pt	2026-12-20 10:01:55.001973+00	f	0	\N	\N	\N	2026-12-20 09:30:55.308967+00
expire		ord_1k31njy4ww898sy9fwm1eqmvasn0m8w0rj6v	2026-12-20 10:01:55.001488+00	f	0	\N	\N	\N	2026-12-20 09:30:55.329838+00
\.

COPY public.logins (digest, expires_at) FROM stdin;
\.

COPY public.messages (id, account, source, notify_id, order_id, fields, repeats, received_at) FROM stdin;
1	openapi	notification	4926a4615ca25d214b069f58109637e0	ord_1k31njgmyv8d6kkyjm2362w81kxrga87eraa	{"app_id":"2021000000000001","auth_app_id":"2021000000000001","buyer_id":"2088000000009999","buyer_logon_id":"buyer@example.com","charset":"utf-8","fund_bill_list":"[{\\"amount\\":\\"100.00\\",\\"fundChannel\\":\\"ALIPAYACCOUNT\\"}]","gmt_create":"2026-12-20 17:30:41","gmt_payment":"2026-12-20 17:30:41","notify_id":"4926a4615ca25d214b069f58109637e0","notify_time":"2026-12-20 17:30:41","notify_type":"trade_status_sync","out_trade_no":"paid","seller_email":"seller@example.com","seller_id":"2088000000000001","sign":"XzGdN3GoZ4O6DKPsOptTiLyJmoTYUi8mmxXd1Lah+d325iqBkQh0suuLvcWPaonum20k3n7awYVDXs+pABi+f9XUoN4wYy/9z78MIuWcbEJ8dw9RoXByeqiYzqV2+WTD3ARs5F7vxDxUhCIdUViwiBSz6SzWZM+KjXZ8Pg7c5mDYhKKUg+xBBFwdXbLYlvRDa5yRIe6i59jHDxq3AK+HrWU/cevm7ZYFY05OL1IG1dPH7vwVEdIpFb+uAWawrPv3eEA5UsDSzyulJD858socm5yAtorNr2+DJ0gKcbyiQescMCfGHu/Cf8Lfj6SMNJmD7qI6h0D5J4y/i+1/6V0qxA==","sign_type":"RSA2","subject":"西湖龙井","total_amount":"100.00","trade_no":"2026122022033937352273484990","trade_status":"TRADE_SUCCESS","version":"1.0"}	0	2026-12-20 09:30:41.285566+00
2	wap-rsa	notification	e1367402eeb4c996a6054bb85bb8b7b0	ord_1k31njh7bbaqz8nh3ys4sq3bt32de7hzvp4c	{"buyer_email":"buyer@example.com","buyer_id":"2088000000009999","gmt_create":"2026-12-20 17:30:41","gmt_payment":"2026-12-20 17:30:41","is_total_fee_adjust":"N","notify_id":"e1367402eeb4c996a6054bb85bb8b7b0","notify_time":"2026-12-20 17:30:41","notify_type":"trade_status_sync","out_trade_no":"finished","payment_type":"1","price":"100.00","quantity":"1","sec_id":"0001","seller_email":"seller@example.com","seller_id":"2088000000000001","service":"alipay.wap.trade.create.direct","sign":"Ky1B2h/9hPZctkYvie4Vs0vQ+AFTlDMPQeLeAsZ/N+X7GgyeWoqrw5P+f1OxZRHrFMNR/oNj73N1+Iz/YtLvA5M4jkog0G9XyTWum3HgH+dxRqoISKKbKETHcM3xDA8rRtzpL7uMOh4WCjkku5ylQd5K1nTYuQWUS27fkzdrfe0=","subject":"西湖龙井","total_fee":"100.00","trade_no":"2026122022303568247092766810","trade_status":"TRADE_SUCCESS","use_coupon":"N","v":"1.0"}	0	2026-12-20 09:30:41.850177+00
3	wap-rsa	notification	71c77f6e272414096c15288f3b099d87	ord_1k31njh7bbaqz8nh3ys4sq3bt32de7hzvp4c	{"buyer_email":"buyer@example.com","buyer_id":"2088000000009999","gmt_close":"2026-12-20 17:30:42","gmt_create":"2026-12-20 17:30:41","gmt_payment":"2026-12-20 17:30:41","is_total_fee_adjust":"N","notify_id":"71c77f6e272414096c15288f3b099d87","notify_time":"2026-12-20 17:30:42","notify_type":"trade_status_sync","out_trade_no":"finished","payment_type":"1","price":"100.00","quantity":"1","sec_id":"0001","seller_email":"seller@example.com","seller_id":"2088000000000001","service":"alipay.wap.trade.create.direct","sign":"Pp/YcTVh6X8gq9KA/Yy3N3NiyOuKsmPCz8tBn+mWvKWf2BqSD+tv0ygHZEeKzKHAV1+JP6dvfnEXpsft0VyG7Moibek2P4nl9zSgeoLNLPEJyPAo958Z1LTSKvG3pIRnIx+zdvBBaowlONBbF6kgBuU5/WXCAKFYMuapvIbWIGs=","subject":"西湖龙井","total_fee":"100.00","trade_no":"2026122022303568247092766810","trade_status":"TRADE_FINISHED","use_coupon":"N","v":"1.0"}	0	2026-12-20 09:30:42.366283+00
4	wap-md5	notification	a0cff2bd62913c5e4ea86af7d6be0272	ord_1k31njj7mnx95dz2p7gwt57v38rtw1mykq7v	{"buyer_email":"buyer@example.com","buyer_id":"2088000000009999","gmt_create":"2026-12-20 17:30:42","gmt_payment":"2026-12-20 17:30:42","is_total_fee_adjust":"N","notify_id":"a0cff2bd62913c5e4ea86af7d6be0272","notify_time":"2026-12-20 17:30:42","notify_type":"trade_status_sync","out_trade_no":"held","payment_type":"1","price":"100.00","quantity":"1","sec_id":"MD5","seller_email":"seller@example.com","seller_id":"2088000000000001","service":"alipay.wap.trade.create.direct","sign":"59031e984e72f963c55316623cbd08d1","subject":"西湖龙井","total_fee":"100.00","trade_no":"2026122022535946113216225362","trade_status":"TRADE_PENDING","use_coupon":"N","v":"1.0"}	0	2026-12-20 09:30:42.871044+00
5	wap-md5	query	\N	ord_1k31njj7mnx95dz2p7gwt57v38rtw1mykq7v	{"buyer_email":"buyer@example.com","buyer_id":"2088000000009999","gmt_create":"2026-12-20 17:30:42","gmt_payment":"2026-12-20 17:30:42","is_total_fee_adjust":"N","out_trade_no":"held","payment_type":"1","price":"100.00","quantity":"1","seller_email":"seller@example.com","seller_id":"2088000000000001","sign":"47894e912dba4ff80b86118b064d92d7","subject":"西湖龙井","to_buyer_fee":"0.00","total_fee":"100.00","trade_no":"2026122022535946113216225362","trade_status":"TRADE_PENDING","use_coupon":"N"}	0	2026-12-20 09:30:42.884736+00
6	openapi	query	\N	ord_1k31njjqy4svr2n3qc71vhqvwxvvn9tc2hms	{"buyer_logon_id":"buyer@example.com","buyer_user_id":"2088000000009999","code":"10000","msg":"Success","out_trade_no":"closed","receipt_amount":"0.00","sign":"I42HTbd7b408OjncmO6FpfovjDGAwApbNO2koByvVf1HXpDAGSd6umMLqhKBlWKmJLU3AI3pkaowzzXNzvRtnlOD36DXs/eOYImS9jSwM8zcJpuvCpqqcJRk4vAlJPlUC3S3W4KMZNxT1CUXDgswTCUn/BUm+W/NHS4Mmeol5Ou0h8lTXmjuL8vPFwfB1vBt3JYHE23sbl0xXqvvsOkZlhONFRKL/RwcsqRz6TbQwXYJxC5h5230OAnc3gYQdgf2lT2Hjc3GD0j5rd8axkw7j03uLxViiD6D1cC0b7hB4MHsJdYexgelASqyJxrYZ7kn7Cl8MwbcNXIa0TLYoJKmRg==","total_amount":"100.00","trade_no":"2026122022229620732751186733","trade_status":"WAIT_BUYER_PAY"}	0	2026-12-20 09:30:43.924629+00
7	openapi	notification	32b0f769a196bd8ab3df5303f175d3d4	ord_1k31njjqy4svr2n3qc71vhqvwxvvn9tc2hms	{"app_id":"2021000000000001","auth_app_id":"2021000000000001","buyer_id":"2088000000009999","buyer_logon_id":"buyer@example.com","charset":"utf-8","fund_bill_list":"[{\\"amount\\":\\"100.00\\",\\"fundChannel\\":\\"ALIPAYACCOUNT\\"}]","gmt_close":"2026-12-20 17:30:43","gmt_create":"2026-12-20 17:30:43","notify_id":"32b0f769a196bd8ab3df5303f175d3d4","notify_time":"2026-12-20 17:30:43","notify_type":"trade_status_sync","out_trade_no":"closed","seller_email":"seller@example.com","seller_id":"2088000000000001","sign":"dPYrvnjKq3vFt4gIz8TAKhqBegkuScfGR1RoYT6fMRHi+Cm/Cs43qPH/8P00I6VVJYHfqjuhwmfaUE/BY7jDAi68BMZcqwk35M+WwaKG/54we+Nskb4pkETSp61EhGl4A9QuLfSzdgupPyeBFs/4uvZFfs4R7Ld4cUOJxg2F4Hz/TfZsRlt5SzG/EkknUbkT/EGe31OKY01tMqCJ3Nd4saz6TNnWZMkHzs4wKHi6WOWLwwyRq6zSPvjBfTgo8UVHWKUVc2qzgxEIfVmF9U1jFumPEFmUmdrBgGQxIQUcx3amO7MsJX8y6LE+Sq0vro+uONEsZ1jL5coA+45XJNLQFg==","sign_type":"RSA2","subject":"西湖龙井","total_amount":"100.00","trade_no":"2026122022229620732751186733","trade_status":"TRADE_CLOSED","version":"1.0"}	0	2026-12-20 09:30:43.94964+00
8	openapi	query	\N	ord_1k31njjqy4svr2n3qc71vhqvwxvvn9tc2hms	{"buyer_logon_id":"buyer@example.com","buyer_user_id":"2088000000009999","code":"10000","msg":"Success","out_trade_no":"closed","receipt_amount":"0.00","sign":"ga0ISy1aIKKRBpvJbm0HvIZ4jqlQdFKUsUdFUMELUQ64hB4VOHFMtB5HJr4j0DQBvapt8YsXaH83G8gOWGeIQZaviVJe+qmUxpG673jXim96Y3wWOcph5KFoWUwzbbIxNePRAlb3Qe8abKo18+9s4134boaRvAsyapgTSzbE+DKtyu0lLSsp8kX0+TsithMjLJZeWchO6J4EP3it/Q8WYp8Aa2rKp2nGdqN+ODnOZbN1e97RLlv8HEoW4meDcb8HXJJxI5Orpa294vLadknufdaDKqoSyJlRSBf46X9080pF1KWwaky2oUlmD3lEObPAUGwPAzkLT2X2gRtTUkU4+Q==","total_amount":"100.00","trade_no":"2026122022229620732751186733","trade_status":"TRADE_CLOSED"}	0	2026-12-20 09:30:43.953324+00
23	openapi	query	\N	ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9	{"buyer_logon_id":"buyer@example.com","buyer_user_id":"2088000000009999","code":"10000","msg":"Success","out_trade_no":"part-refunded","receipt_amount":"0.00","send_pay_date":"2026-12-19 12:00:00","sign":"P6lLrZWQjIoX4GFc7K+LLviy7AorWNjOr5VBXmsyi8TkKsfiYLTV7h89F8WSIIDtVYco8DSMYSiBzlTDNBEW1j1p0krUt3f8ycw1QL7nRs+PHZRrUGFJMFeCCXaoiwpgcWYPly0SA7PKxl48su6qJ8gK+d2u2okJg1vEVFlP5amboOdZLe2u1rW16wkziAIHwGGTNLGgms5xJaVNU1ZlnaZIOnsLup6vJ8cZiKeBpt/pIQ3YBTOvexJPSB3+wLbN7CLCDJRwk4reaxav28Jz1a90+ce/EQYOuPTEe+vhdy4IoziUiltP/To6sba+VC7OclHZHBVnzIynwIRSIyvFmg==","total_amount":"100.00","trade_no":"2026122022259335215843597164","trade_status":"TRADE_SUCCESS"}	0	2026-12-20 09:30:53.217086+00
9	openapi	notification	86e0948363459e09bc7b06074abf9bf2	ord_1k31njk8dafyqqkk4sg3qb74d8jne8rap5ws	{"app_id":"2021000000000001","auth_app_id":"2021000000000001","buyer_id":"2088000000009999","buyer_logon_id":"buyer@example.com","charset":"utf-8","fund_bill_list":"[{\\"amount\\":\\"100.00\\",\\"fundChannel\\":\\"ALIPAYACCOUNT\\"}]","gmt_close":"2026-12-20 17:30:44","gmt_create":"2026-12-20 17:30:43","notify_id":"86e0948363459e09bc7b06074abf9bf2","notify_time":"2026-12-20 17:30:44","notify_type":"trade_status_sync","out_trade_no":"closed-by-alipay","seller_email":"seller@example.com","seller_id":"2088000000000001","sign":"p0oKAdLZ431/QP+7lMQnqNHL4hN++pHAfc3XmJFbSGi3XwYdHu8fbVKQOX579hioOBVpEv9yAKt3UMdW5dZMsIyvG6e89PBbHTbSAjE0zfJqyt4oHN2IBRIp+E79/TUESYfn5ebl9OghZD2K4Xlpmd4vZ2lZoVKyWm+TpabkxKdpX2c8OuEtH6n8oeA6Bnj6FXMHVlnNccG7U2SY01MxnpNM0aB2cPSeU+oHxmrBpjBFfYJut1U0GEpCD3gi7xQv9kw4uBcJg1QjeIeuK/jhuKq6+7MWMvfa67AXQgg856orHUL1fPumPUb+GzIL12JXyUZ9EQ5sCBNzCdDpQPsWOA==","sign_type":"RSA2","subject":"西湖龙井","total_amount":"100.00","trade_no":"2026122022324365867559462869","trade_status":"TRADE_CLOSED","version":"1.0"}	0	2026-12-20 09:30:44.447047+00
13	openapi	notification	fba2ff3c4af07e89c408635ba0b08870	ord_1k31njn7g8v3vhg9d36q3wvjhmbvgq8mtatq	{"app_id":"2021000000000001","auth_app_id":"2021000000000001","buyer_id":"2088000000009999","buyer_logon_id":"buyer@example.com","charset":"utf-8","fund_bill_list":"[{\\"amount\\":\\"100.00\\",\\"fundChannel\\":\\"ALIPAYACCOUNT\\"}]","gmt_close":"2026-12-20 17:30:46","gmt_create":"2026-12-20 17:30:45","gmt_payment":"2026-12-20 17:30:45","gmt_refund":"2026-12-20 17:30:46.000","notify_id":"fba2ff3c4af07e89c408635ba0b08870","notify_time":"2026-12-20 17:30:46","notify_type":"trade_status_sync","out_biz_no":"R1","out_trade_no":"refunded","refund_fee":"100.00","seller_email":"seller@example.com","seller_id":"2088000000000001","sign":"LR0/43qZxy6F/0y8DPTtsWzpyU5MYngMukTQ4IdiGUFo1juB/TTBtohIjspHexA+ngUh1loyELYe5/lAFyLd7QTF0w9o6mg6G7svxVCmlB4munvU0pl2CQPcbCIWdygTj6m75oZSgILk4sZRmoBwivUKaBSkZOGVtKvSfeogp8klpRjN6TSLvT1s3CZfpgI1kvHX1SdFEwR4fnfKnJKUO4wRbCgBnw31W1630nVo4/bPgHdfzHHrOTLiL+gkGtFJU1j4onbS9foTMfZyoyG5K52/72x93LwUtCZOkA5lqdxfCZDvb1i+gJdVbKoHQUsVlCi2mF17onW51/x3LPFdvQ==","sign_type":"RSA2","subject":"西湖龙井","total_amount":"100.00","trade_no":"2026122022518565998547848806","trade_status":"TRADE_CLOSED","version":"1.0"}	0	2026-12-20 09:30:46.534544+00
20	wap-md5	query	\N	ord_1k31njj7mnx95dz2p7gwt57v38rtw1mykq7v	{"buyer_email":"buyer@example.com","buyer_id":"2088000000009999","gmt_create":"2026-12-20 17:30:42","gmt_payment":"2026-12-20 17:30:42","is_total_fee_adjust":"N","out_trade_no":"held","payment_type":"1","price":"100.00","quantity":"1","seller_email":"seller@example.com","seller_id":"2088000000000001","sign":"47894e912dba4ff80b86118b064d92d7","subject":"西湖龙井","to_buyer_fee":"0.00","total_fee":"100.00","trade_no":"2026122022535946113216225362","trade_status":"TRADE_PENDING","use_coupon":"N"}	0	2026-12-20 09:30:50.929914+00
21	openapi	query	\N	ord_1k31njk8dafyqqkk4sg3qb74d8jne8rap5ws	{"buyer_logon_id":"buyer@example.com","buyer_user_id":"2088000000009999","code":"10000","msg":"Success","out_trade_no":"closed-by-alipay","receipt_amount":"0.00","sign":"IjW2Vts2PHO7XYEwE32+rVHCvbz0ioN/23Y46GJJdHLFqjP/H+B8S0L9YIkRIvS2+vRR5whMnPY+b7yVivSzsiGldClFGTFnKGcN7rfKJUZUkmbfE79OF8Cw2yDaruTKnVq20Kl0j8MXiQf2XbNeEiEb8dADqDLsylFA0s9HnXO38ZBX+D1Pl9T0Nt2W2y0e4tNOGYgvFJZ1niAYSoN3BbD97M9zbV2zClfVATX6FqR0rC9kV4Kn0dimNWGL9P4MSlCBbs61aO5biGSy4jNPly2vJaThCvIfHU/v4koIAAdR5pz5SPyhxs4l+Bqqcowozno2j3FCa/QETwSsv2BX2w==","total_amount":"100.00","trade_no":"2026122022324365867559462869","trade_status":"TRADE_CLOSED"}	0	2026-12-20 09:30:51.95909+00
22	openapi	query	\N	ord_1k31njjqy4svr2n3qc71vhqvwxvvn9tc2hms	{"buyer_logon_id":"buyer@example.com","buyer_user_id":"2088000000009999","code":"10000","msg":"Success","out_trade_no":"closed","receipt_amount":"0.00","sign":"ga0ISy1aIKKRBpvJbm0HvIZ4jqlQdFKUsUdFUMELUQ64hB4VOHFMtB5HJr4j0DQBvapt8YsXaH83G8gOWGeIQZaviVJe+qmUxpG673jXim96Y3wWOcph5KFoWUwzbbIxNePRAlb3Qe8abKo18+9s4134boaRvAsyapgTSzbE+DKtyu0lLSsp8kX0+TsithMjLJZeWchO6J4EP3it/Q8WYp8Aa2rKp2nGdqN+ODnOZbN1e97RLlv8HEoW4meDcb8HXJJxI5Orpa294vLadknufdaDKqoSyJlRSBf46X9080pF1KWwaky2oUlmD3lEObPAUGwPAzkLT2X2gRtTUkU4+Q==","total_amount":"100.00","trade_no":"2026122022229620732751186733","trade_status":"TRADE_CLOSED"}	0	2026-12-20 09:30:51.971812+00
10	openapi	notification	9ac5f6a7e6ec7bd58da6e11efc0e6925	ord_1k31njm7xprse8qh2kp8kar348z20t8khjg6	{"app_id":"2021000000000001","auth_app_id":"2021000000000001","buyer_id":"2088000000009999","buyer_logon_id":"buyer@example.com","charset":"utf-8","fund_bill_list":"[{\\"amount\\":\\"100.00\\",\\"fundChannel\\":\\"ALIPAYACCOUNT\\"}]","gmt_create":"2026-12-20 17:30:44","gmt_payment":"2026-12-20 17:30:45","notify_id":"9ac5f6a7e6ec7bd58da6e11efc0e6925","notify_time":"2026-12-20 17:30:45","notify_type":"trade_status_sync","out_trade_no":"late","seller_email":"seller@example.com","seller_id":"2088000000000001","sign":"heJGG/xvPT4Iz753gt9O+vWFCu2qBDPR5Qe9y4j6aXtZSSS0YPSy70JFSJVIGcDZoNZ03AhxtROXkJzkS2Li+os89EpXRBKj1kFxprClvRbTgHgRFqGZZm/kRab2gqD/TaCC3C1pU//ndRMqinirPiQ611yWn8lFlUyrHok/vflanYmsXfxQyquT9g6Svh3rZCREXOQwMa4XVAWamYvmgddyexhqiv+8J04oioXsAMYwUoAMTAaCrCg4psIb6INjEDB1ZLFytjTbPswxqNxfboSYXprmI+eoLaMyWNstORkJuFdwtb0xLYHq0Wl9vOwXo0YHrKR9AIrhmqHRvIgnQg==","sign_type":"RSA2","subject":"西湖龙井","total_amount":"100.00","trade_no":"2026122022132087594915268293","trade_status":"TRADE_SUCCESS","version":"1.0"}	0	2026-12-20 09:30:45.480266+00
11	openapi	notification	c6dd5de990c040e19e859cc4844861e8	ord_1k31njn7g8v3vhg9d36q3wvjhmbvgq8mtatq	{"app_id":"2021000000000001","auth_app_id":"2021000000000001","buyer_id":"2088000000009999","buyer_logon_id":"buyer@example.com","charset":"utf-8","fund_bill_list":"[{\\"amount\\":\\"100.00\\",\\"fundChannel\\":\\"ALIPAYACCOUNT\\"}]","gmt_create":"2026-12-20 17:30:45","gmt_payment":"2026-12-20 17:30:45","notify_id":"c6dd5de990c040e19e859cc4844861e8","notify_time":"2026-12-20 17:30:45","notify_type":"trade_status_sync","out_trade_no":"refunded","seller_email":"seller@example.com","seller_id":"2088000000000001","sign":"YErkACDUqsHa1rr0z5pZ7o+8LDvw0nh5WWTrU2fWz+SHSUy3iTaFUoSKzqqEhAJfArdp9J/oCsLgsEZgjMhU4SZBuq/1Pqa1L/Zv6JxuKG3cDYvyLI67eTX/h8XAybUN6fgHFCtO9JBAeb/HAU5czweoEKlow/CpPX2bT0GsDNaJdoGjnWF/4NtlsRYMjB95OvmrCsjIFN8W6XaMZ3j1dBNR1zdaRlbP1f6U3H/LUWy7GgPBlbkntaq41Q1y2IMKhG3sgxWApN7bCDtGEYvX9aC4Ya2yvPTgx2xEssHx5RQLQCgEIqY0pVE7SjvDDcQz28G9aGRWXhjvQTG0kNllSA==","sign_type":"RSA2","subject":"西湖龙井","total_amount":"100.00","trade_no":"2026122022518565998547848806","trade_status":"TRADE_SUCCESS","version":"1.0"}	0	2026-12-20 09:30:46.001519+00
12	openapi	refund	\N	ord_1k31njn7g8v3vhg9d36q3wvjhmbvgq8mtatq	{"code":"10000","fund_change":"Y","gmt_refund_pay":"2026-12-20 17:30:46","msg":"Success","out_trade_no":"refunded","refund_fee":"100.00","sign":"Pn9fxYMobZS+9hkAkILEMj8GTLSwv77fOJmN9rqaVXu2hE6Nn6IRchPvNb/EzYZT3Qk5sjsNC/h8EVdL6fqjinASjWxtzTt2iUPJI9ppl3m39r22xWOMM73sZ7eWlav7RCcLHisC1z13kOOlMmx/Aqzlne2MIRTtN7gT7BIJP59yu9Cz6tRO27CUPM3KCfxgGwhS0cDzNRSLpBbHrei586Qhv6ALKyCgKKS6QEDa40saiaYuef4pX5oALwBH9nph/pGpBdX83Z7jUrjlg+I5nK8ew67g+FVwrWFNQI1+ch9mBcqhtpM5AJqcWyb0lgj3keE4XVeBtpBTqJrWDHiAHA==","trade_no":"2026122022518565998547848806"}	0	2026-12-20 09:30:46.524945+00
14	wap-md5	notification	cf46a1c59fb0b558f5f8656726877936	ord_1k31njpg3k29qbb290h7eesx20pjd2j03g4q	{"buyer_email":"buyer@example.com","buyer_id":"2088000000009999","gmt_create":"2026-12-20 17:30:47","gmt_payment":"2026-12-20 17:30:47","is_total_fee_adjust":"N","notify_id":"cf46a1c59fb0b558f5f8656726877936","notify_time":"2026-12-20 17:30:47","notify_type":"trade_status_sync","out_trade_no":"refunded-elsewhere","payment_type":"1","price":"100.00","quantity":"1","sec_id":"MD5","seller_email":"seller@example.com","seller_id":"2088000000000001","service":"alipay.wap.trade.create.direct","sign":"26424a3bb22265dce6fed1a3c7b614aa","subject":"西湖龙井","total_fee":"100.00","trade_no":"2026122022518984440382623239","trade_status":"TRADE_SUCCESS","use_coupon":"N","v":"1.0"}	0	2026-12-20 09:30:47.328033+00
15	wap-md5	notification	33acaed44f8067e12f3e171365b2df9d	ord_1k31njpg3k29qbb290h7eesx20pjd2j03g4q	{"buyer_email":"buyer@example.com","buyer_id":"2088000000009999","gmt_close":"2026-12-20 17:30:47","gmt_create":"2026-12-20 17:30:47","gmt_payment":"2026-12-20 17:30:47","gmt_refund":"2026-12-20 17:30:47","is_total_fee_adjust":"N","notify_id":"33acaed44f8067e12f3e171365b2df9d","notify_time":"2026-12-20 17:30:47","notify_type":"trade_status_sync","out_trade_no":"refunded-elsewhere","payment_type":"1","price":"100.00","quantity":"1","refund_status":"REFUND_SUCCESS","sec_id":"MD5","seller_email":"seller@example.com","seller_id":"2088000000000001","service":"alipay.wap.trade.create.direct","sign":"eca0729d9f0cb0e74809a6c82aa954b7","subject":"西湖龙井","total_fee":"100.00","trade_no":"2026122022518984440382623239","trade_status":"TRADE_CLOSED","use_coupon":"N","v":"1.0"}	0	2026-12-20 09:30:47.838871+00
16	openapi	notification	4a61df68343f5d7fa4eeda6dc741e239	ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9	{"app_id":"2021000000000001","auth_app_id":"2021000000000001","buyer_id":"2088000000009999","buyer_logon_id":"buyer@example.com","charset":"utf-8","fund_bill_list":"[{\\"amount\\":\\"100.00\\",\\"fundChannel\\":\\"ALIPAYACCOUNT\\"}]","gmt_create":"2026-12-20 17:30:48","gmt_payment":"2026-12-19 12:00:00","notify_id":"4a61df68343f5d7fa4eeda6dc741e239","notify_time":"2026-12-20 17:30:48","notify_type":"trade_status_sync","out_trade_no":"part-refunded","seller_email":"seller@example.com","seller_id":"2088000000000001","sign":"MR9Ve31sFQYb2hFe7balAuu0d/g6FEHEZFHCPGY3mvVWFr2p61Vmw1Pq7vGNehc0fY7XarCvnAp8anO+dZsv5OVoQ5LtzM/4H40UsZmqjBaYj9qRlaolD/98cihuLa4pFZGQkiN/uBnw7PX7PQqQ+X1dd1k7n1ozAhV+tSMtag3qw/Xw+58IoTlaEm9siPfuzKQFEnShT+8cjnWcYr9GguJWvhpwwMvBCJ7YO/GbUR2UYmvDDEZhKtqoUHh4khBvcSTieBCsLhwVSN2Nw5BW30jzMln/NRMo1k4P+EjYFlcGx3LZL4N5J0BBl/VfoiNOagWrlxEcWBwwUSGtAwx7Qw==","sign_type":"RSA2","subject":"西湖龙井","total_amount":"100.00","trade_no":"2026122022259335215843597164","trade_status":"TRADE_SUCCESS","version":"1.0"}	0	2026-12-20 09:30:48.350836+00
17	openapi	notification	c28e462b5a0e5f2ea5f688574b8c0c8d	ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9	{"app_id":"2021000000000001","auth_app_id":"2021000000000001","buyer_id":"2088000000009999","buyer_logon_id":"buyer@example.com","charset":"utf-8","fund_bill_list":"[{\\"amount\\":\\"100.00\\",\\"fundChannel\\":\\"ALIPAYACCOUNT\\"}]","gmt_create":"2026-12-20 17:30:48","gmt_payment":"2026-12-19 12:00:00","gmt_refund":"2026-12-19 12:00:00.000","notify_id":"c28e462b5a0e5f2ea5f688574b8c0c8d","notify_time":"2026-12-20 17:30:48","notify_type":"trade_status_sync","out_biz_no":"2451ed4dc07c45323e61ef04ea867d2c","out_trade_no":"part-refunded","refund_fee":"30.00","seller_email":"seller@example.com","seller_id":"2088000000000001","sign":"cingBdjyCBHAkRzD+arvRoo5opNRAhhGFic9LrQaVNgbU1uV4LFzjmdwzxhMbRvZF7QF6F48kw9N6tqkn1cG2NmP4dA+/xjKTtDx50tDjifkDfqG65i4fXuyqlGzxlImLS4gblwfnyW8cgVSgXGGCPRLMa2mjYyNwgsgQZ/5eEibiHYKxL+reG0iJheAy7VQL2pjFF5YnbbI4Wmt3+6VW3o5uMq3mc6UGv3ZEHrMSLvlCPKTIS01I5TQGzduwjuTuzK6aj3xuyXQDVfahkfh1/vIPrDTH82WSaOxQS+leKpgbB6KPt2HvQplAO/wqTDBM/hPox02U99LuxaDIps/AA==","sign_type":"RSA2","subject":"西湖龙井","total_amount":"100.00","trade_no":"2026122022259335215843597164","trade_status":"TRADE_SUCCESS","version":"1.0"}	0	2026-12-20 09:30:48.856189+00
18	openapi	refund	\N	ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9	{"code":"10000","fund_change":"Y","gmt_refund_pay":"2026-12-20 17:30:49","msg":"Success","out_trade_no":"part-refunded","refund_fee":"50.00","sign":"CJmb1nNuUdekj3U2F4SPR5CdeVqgzS7z7UJGut/LVHp0qWcugAckhB6BePJPnaGSUG/oGcd3yz/L1cBDXu2AIIfXHlSImwyWYjMRMapaRwo1fOZSacjVoTwVXbxtDnVtWO/lMUH9mSod7zZCUmZrkCBgaB1AxwwfYs7mPgyt+NHt+QEW9p48qk2IRA4Rx02lUEPtuZzEQG5HT2E0bpQ+kNWfaDcRcaad9rl4FA0v8zptjewkAksrlkgakXf7U0bZUL9nCjXXzN5xYO9SEL3hn8lJygzDxPABXbVozABzKQ6Us6w2HwQRKST8vpvqehBzmAMTY2O9wdxLRbquVU7kGQ==","trade_no":"2026122022259335215843597164"}	0	2026-12-20 09:30:49.393618+00
19	openapi	notification	79cac3bc1618c29ace517f06616845fd	ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9	{"app_id":"2021000000000001","auth_app_id":"2021000000000001","buyer_id":"2088000000009999","buyer_logon_id":"buyer@example.com","charset":"utf-8","fund_bill_list":"[{\\"amount\\":\\"100.00\\",\\"fundChannel\\":\\"ALIPAYACCOUNT\\"}]","gmt_create":"2026-12-20 17:30:48","gmt_payment":"2026-12-19 12:00:00","gmt_refund":"2026-12-20 17:30:49.000","notify_id":"79cac3bc1618c29ace517f06616845fd","notify_time":"2026-12-20 17:30:49","notify_type":"trade_status_sync","out_biz_no":"R1","out_trade_no":"part-refunded","refund_fee":"50.00","seller_email":"seller@example.com","seller_id":"2088000000000001","sign":"I/iItI7R6nrZ3FMEHVWhtbGP7sgk3Td8vt0B4oLjPDZmTlchEz3UWBNh+mrXa+MOVQNuLn8qHlTlgK7z9qji0oNYXCWJsU9HqOsLsUcEZf6HXTiXYYfrygD9TlX3u7BBZgRJ+MXSGeSj8nb6Kres/kH0Jtu9X5s1bdYM38YeQLp+7BlSSH+/fL6LKa7Se6lBYJdEJdOm96cy9vY0tnje8Xd1AJBzb1AgTMXSuo0A3R3P9TcwjrT5eKenWD9xkPQ9tkhHZIcpDg/VOIow/qz403iSyKQCOp50a+VoMcZ9QgtIAaSmy/BHVOZUlOSy2Y4/5t/CqpfaQdyoazGSB8LDQA==","sign_type":"RSA2","subject":"西湖龙井","total_amount":"100.00","trade_no":"2026122022259335215843597164","trade_status":"TRADE_SUCCESS","version":"1.0"}	0	2026-12-20 09:30:49.397916+00
24	wap-md5	notification	f3a5ec2575e2788a	ord_1k31njwvv0jvkd2vz8dpte720vkqpy6c2ja3	{"notify_id":"f3a5ec2575e2788a","notify_time":"2026-12-20 12:00:05","out_trade_no":"paid-twice","sec_id":"MD5","seller_id":"2088000000000001","service":"alipay.wap.trade.create.direct","sign":"fabfc8b102268f9624286a4d04394bcd","total_fee":"100.00","trade_no":"2026122000","trade_status":"TRADE_CLOSED","v":"1.0"}	0	2026-12-20 09:30:53.992091+00
25	wap-md5	notification	a6db65dc45c8b788	ord_1k31njwvv0jvkd2vz8dpte720vkqpy6c2ja3	{"gmt_payment":"2026-12-20 12:00:00","notify_id":"a6db65dc45c8b788","notify_time":"2026-12-20 12:00:05","out_trade_no":"paid-twice","sec_id":"MD5","seller_id":"2088000000000001","service":"alipay.wap.trade.create.direct","sign":"5a78653d503a0823ff55eee1b1d24d20","total_fee":"100.00","trade_no":"20261220paid-twice","trade_status":"TRADE_SUCCESS","v":"1.0"}	0	2026-12-20 09:30:54.000951+00
26	openapi	notification	44d725d8d7dc79a6f464b2b6b43d3178	ord_1k31njx4b5z2ayncfyn7v3vc96aw8354mker	{"app_id":"2021000000000001","auth_app_id":"2021000000000001","buyer_id":"2088000000009999","buyer_logon_id":"buyer@example.com","charset":"utf-8","fund_bill_list":"[{\\"amount\\":\\"100.00\\",\\"fundChannel\\":\\"ALIPAYACCOUNT\\"}]","gmt_create":"2026-12-20 17:30:54","gmt_payment":"2026-12-20 17:30:54","notify_id":"44d725d8d7dc79a6f464b2b6b43d3178","notify_time":"2026-12-20 17:30:54","notify_type":"trade_status_sync","out_trade_no":"refund-blocked","seller_email":"seller@example.com","seller_id":"2088000000000001","sign":"GP3g9H7MJT659ABp94RCkCmYP8FP4WT7T8w+0jRBwj/EF7dh1i8WROgd9rNHVUXvtdRdmgZl4Gziz0RFqfDQwRXMe7jSOngHo+R26mKMrSfJspTnEKCcKkgNv5XhaPkTA3bizG2qdecHlFZvy5UdtfL0eEVV0Pr0KIUfyRkocwLMI7A50Hq7DTXdYzJYtegnPsmdjzF1LMf7K4Fhatb5Fwsof+VKNfoWMI6h8C4MMkCJNbrAtoi4Wt+WJZfrz74fraIKyn1d9WnuvYpkuHz2TqRe8l60iuc/EsQLW9Em/S+o6KA8dk1I4sycz5iL//t5oBPfuWxiN+UL5RlKPIy2Nw==","sign_type":"RSA2","subject":"西湖龙井","total_amount":"100.00","trade_no":"2026122022129092800625516270","trade_status":"TRADE_SUCCESS","version":"1.0"}	0	2026-12-20 09:30:54.288299+00
27	openapi	notification	4bc733522dea1381e6f81868b04560bc	ord_1k31njxm8xrtyadr9nyyn1e39fd373gb3q2y	{"app_id":"2021000000000001","auth_app_id":"2021000000000001","buyer_id":"2088000000009999","buyer_logon_id":"buyer@example.com","charset":"utf-8","fund_bill_list":"[{\\"amount\\":\\"100.00\\",\\"fundChannel\\":\\"ALIPAYACCOUNT\\"}]","gmt_create":"2026-12-20 17:30:54","gmt_payment":"2026-12-20 17:30:54","notify_id":"4bc733522dea1381e6f81868b04560bc","notify_time":"2026-12-20 17:30:54","notify_type":"trade_status_sync","out_trade_no":"refund-in-doubt","seller_email":"seller@example.com","seller_id":"2088000000000001","sign":"NvFXv9KSYaW+kVTryoNQYwp5i9EFAFlRcPaZV2/Xq0OlDnrhwo75OyaTFPuFCakDPsUHxOBjtFuXgyg/G0kcdNepZQOtlg9OAcfCjR6giZMxVx2fdOePOZrwq5zQTd8yke3jsr6+pLgu+w8GAgacx0/FsGNbQuHK8Y98TyvHJpHdUpWqY/AMpMlq9evEU3QND7ugKbAK/cRFrMHwBQwkiVgMNOGF1q/CltyivVQqDOvgi/6/wAAOcybFOlJwVXqEv1+1b0qMAUYD2WQX5V4ibD1SZ3hhwoX6o5d7jNWs8iMTwQScC/XE77tKzrF3sJ0BEuhzeFH2YEOJPV2Jq1aEvw==","sign_type":"RSA2","subject":"西湖龙井","total_amount":"100.00","trade_no":"2026122022650004630126257631","trade_status":"TRADE_SUCCESS","version":"1.0"}	0	2026-12-20 09:30:54.821943+00
\.

COPY public.orders (id, account, out_trade_no, subject, amount, out_user, success_url, cancel_url, expires_in, metadata, created_at, expires_at, trade_no, paid_at, paid_late, finished, reported_refunds, outside_refund_at, held_trades, closed_trades, closed_here, status, amount_refunded, has_refunds, sent_at, returned_at, close_sent, link, link_obtained_at) FROM stdin;
ord_1k31njgmnwjea56kryxd8c8rv45nynj63z54	openapi	untouched	西湖龙井	10000	u1	https://shop.example.com/ok	\N	1800	{"cart":7}	2026-12-20 09:30:41+00	2026-12-20 10:00:41+00	\N	\N	f	f	0	\N	{}	{}	f	pending	0	f	\N	\N	f	\N	\N
ord_1k31njgmyv8d6kkyjm2362w81kxrga87eraa	openapi	paid	西湖龙井	10000	\N	\N	\N	1800	{}	2026-12-20 09:30:41+00	2026-12-20 10:00:41+00	2026122022033937352273484990	2026-12-20 09:30:41+00	f	f	0	\N	{}	{}	f	paid	0	f	2026-12-20 09:30:41.236101+00	2026-12-20 09:30:41.770759+00	f	\N	\N
ord_1k31njh7bbaqz8nh3ys4sq3bt32de7hzvp4c	wap-rsa	finished	西湖龙井	10000	\N	\N	\N	1800	{}	2026-12-20 09:30:41+00	2026-12-20 10:00:41+00	2026122022303568247092766810	2026-12-20 09:30:41+00	f	t	0	\N	{}	{}	f	paid	0	f	2026-12-20 09:30:41.803985+00	\N	f	http://127.0.0.1:18090/service/rest.htm?_input_charset=utf-8&format=xml&partner=2088000000000001&req_data=%3Cauth_and_execute_req%3E%3Crequest_token%3EUTP4a2fef8adc7e07671696acb0101328c1%2400%3C%2Frequest_token%3E%3C%2Fauth_and_execute_req%3E&sec_id=0001&service=alipay.wap.auth.authAndExecute&sign=uG3ubHWN8O%2BqZ6uKYMqz6NjBtxPCD4iu08NDOLurCxFejavjEAcYduXNJCetE5D%2BOaXMNiyIQlONKecmvJx%2FQPU8Yv1XehJBj%2F4WnPspqiN9MCQIuh2Pe5dKxViZFt1JSQrOOy4MTyhI8d579gqdst047bFEa15Lc4cIG7Cwo%2Fk%3D&v=2.0	2026-12-20 09:30:41.803985+00
ord_1k31njj7mnx95dz2p7gwt57v38rtw1mykq7v	wap-md5	held	西湖龙井	10000	\N	\N	\N	1800	{}	2026-12-20 09:30:42+00	2026-12-20 10:00:42+00	\N	\N	f	f	0	\N	{2026122022535946113216225362}	{}	f	held	0	f	2026-12-20 09:30:42.858256+00	\N	f	http://127.0.0.1:18090/service/rest.htm?_input_charset=utf-8&format=xml&partner=2088000000000001&req_data=%3Cauth_and_execute_req%3E%3Crequest_token%3EUTPe7fd07133c7436f69b751b74f50814cc%2400%3C%2Frequest_token%3E%3C%2Fauth_and_execute_req%3E&sec_id=MD5&service=alipay.wap.auth.authAndExecute&sign=e1394c32eddc4b506bdc060a076748b8&v=2.0	2026-12-20 09:30:42.858256+00
ord_1k31njm7xprse8qh2kp8kar348z20t8khjg6	openapi	late	西湖龙井	10000	\N	\N	\N	1800	{}	2026-12-20 09:30:44+00	2026-12-20 10:00:44+00	2026122022132087594915268293	2026-12-20 09:30:45+00	t	f	0	\N	{}	{}	t	paid	0	f	2026-12-20 09:30:44.950392+00	\N	t	\N	\N
ord_1k31njxm8xrtyadr9nyyn1e39fd373gb3q2y	openapi	refund-in-doubt	西湖龙井	10000	\N	\N	\N	1800	{}	2026-12-20 09:30:54+00	2026-12-20 10:00:54+00	2026122022650004630126257631	2026-12-20 09:30:54+00	f	f	0	\N	{}	{}	f	paid	0	t	2026-12-20 09:30:54.791607+00	\N	f	\N	\N
ord_1k31njjqy4svr2n3qc71vhqvwxvvn9tc2hms	openapi	closed	西湖龙井	10000	\N	\N	\N	1800	{}	2026-12-20 09:30:43+00	2026-12-20 10:00:43+00	\N	\N	f	f	0	\N	{}	{2026122022229620732751186733}	t	closed	0	f	2026-12-20 09:30:43.37941+00	\N	t	\N	\N
ord_1k31njk8dafyqqkk4sg3qb74d8jne8rap5ws	openapi	closed-by-alipay	西湖龙井	10000	\N	\N	\N	1800	{}	2026-12-20 09:30:43+00	2026-12-20 10:00:43+00	\N	\N	f	f	0	\N	{}	{2026122022324365867559462869}	f	closed	0	f	2026-12-20 09:30:43.922626+00	\N	f	\N	\N
ord_1k31njn7g8v3vhg9d36q3wvjhmbvgq8mtatq	openapi	refunded	西湖龙井	10000	\N	\N	\N	1800	{}	2026-12-20 09:30:45+00	2026-12-20 10:00:45+00	2026122022518565998547848806	2026-12-20 09:30:45+00	f	f	10000	\N	{}	{2026122022518565998547848806}	f	refunded	10000	t	2026-12-20 09:30:45.984579+00	\N	f	\N	\N
ord_1k31njpg3k29qbb290h7eesx20pjd2j03g4q	wap-md5	refunded-elsewhere	西湖龙井	10000	\N	\N	\N	1800	{}	2026-12-20 09:30:47+00	2026-12-20 10:00:47+00	2026122022518984440382623239	2026-12-20 09:30:47+00	f	f	0	2026-12-20 09:30:47+00	{}	{2026122022518984440382623239}	f	refunded	10000	t	2026-12-20 09:30:47.317543+00	\N	f	http://127.0.0.1:18090/service/rest.htm?_input_charset=utf-8&format=xml&partner=2088000000000001&req_data=%3Cauth_and_execute_req%3E%3Crequest_token%3EUTP0188c82eccd6b60f00a28963bdf0482c%2400%3C%2Frequest_token%3E%3C%2Fauth_and_execute_req%3E&sec_id=MD5&service=alipay.wap.auth.authAndExecute&sign=8836df658c485aac98bacc9038cb5e9e&v=2.0	2026-12-20 09:30:47.317543+00
ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9	openapi	part-refunded	西湖龙井	10000	\N	\N	\N	1800	{}	2026-12-20 09:30:48+00	2026-12-20 10:00:48+00	2026122022259335215843597164	2026-12-19 04:00:00+00	f	f	5000	2026-12-19 04:00:00+00	{}	{}	f	paid	5000	t	2026-12-20 09:30:48.335493+00	\N	f	\N	\N
ord_1k31njwvv0jvkd2vz8dpte720vkqpy6c2ja3	wap-md5	paid-twice	西湖龙井	10000	\N	\N	\N	1800	{}	2026-12-20 09:30:53+00	2026-12-20 10:00:53+00	20261220paid-twice	2026-12-20 04:00:00+00	t	f	0	\N	{}	{2026122000}	f	paid	0	f	\N	\N	f	\N	\N
ord_1k31njwwsskz4ksqkz7zn3p3hq83cy96mz1j	wap-md5	wrong-amount	西湖龙井	10000	\N	\N	\N	1800	{}	2026-12-20 09:30:54+00	2026-12-20 10:00:54+00	\N	\N	f	f	0	\N	{}	{}	f	pending	0	f	\N	\N	f	\N	\N
ord_1k31njy4823ntamy7q5k1sbg1efrpz20t0pt	wap-md5	at-cashier	西湖龙井	10000	\N	\N	\N	1800	{}	2026-12-20 09:30:55+00	2026-12-20 10:00:55+00	\N	\N	f	f	0	\N	{}	{}	f	pending	0	f	2026-12-20 09:30:55.320721+00	\N	f	http://127.0.0.1:18090/service/rest.htm?_input_charset=utf-8&format=xml&partner=2088000000000001&req_data=%3Cauth_and_execute_req%3E%3Crequest_token%3EUTPc8dea78035156edc2af1ed99753050e5%2400%3C%2Frequest_token%3E%3C%2Fauth_and_execute_req%3E&sec_id=MD5&service=alipay.wap.auth.authAndExecute&sign=b813857be2385642fb86dadbba914b78&v=2.0	2026-12-20 09:30:55.320721+00
ord_1k31njy4ww898sy9fwm1eqmvasn0m8w0rj6v	openapi	paid-unheard	西湖龙井	10000	\N	\N	\N	1800	{}	2026-12-20 09:30:55+00	2026-12-20 10:00:55+00	\N	\N	f	f	0	\N	{}	{}	f	pending	0	f	2026-12-20 09:30:55.337949+00	\N	f	\N	\N
ord_1k31njx4b5z2ayncfyn7v3vc96aw8354mker	openapi	refund-blocked	西湖龙井	10000	\N	\N	\N	1800	{}	2026-12-20 09:30:54+00	2026-12-20 10:00:54+00	2026122022129092800625516270	2026-12-20 09:30:54+00	f	f	0	\N	{}	{}	f	paid	0	t	2026-12-20 09:30:54.26998+00	\N	f	\N	\N
\.

COPY public.reconciliations (id, account, day, report) FROM stdin;
rec_1k31njx2gzfe6w5zsv8x6yeajgbj4aafp1nj	openapi	2026-12-19	{"id":"rec_1k31njx2gzfe6w5zsv8x6yeajgbj4aafp1nj","account":"openapi","seller_id":"2088000000000001","date":"2026-12-19","agrees":true,"payments":{"matched":{"count":1,"amount":"100.00"},"only_at_alipay":{"count":0,"amount":"0.00"},"only_here":{"count":0,"amount":"0.00"},"differing":{"count":0,"amount":"0.00"}},"refunds":{"matched":{"count":1,"amount":"30.00"},"only_at_alipay":{"count":0,"amount":"0.00"},"only_here":{"count":0,"amount":"0.00"},"differing":{"count":0,"amount":"0.00"}},"fees":"0.42","differences":[],"unlisted":0,"created_at":"2026-12-20T09:30:54.201821Z"}
\.

COPY public.refunds (id, order_id, "position", origin, out_request_no, amount, reason, status, open_attempts, problem, refunded_at, created_at) FROM stdin;
ref_924bdb736fa8267c9262117c5755f3a4	ord_1k31njn7g8v3vhg9d36q3wvjhmbvgq8mtatq	0	api	R1	10000	缺货	succeeded	1	\N	2026-12-20 09:30:46+00	2026-12-20 09:30:46.498598+00
ref_3d2847bda1a6d5ee9e3a3f63cb6db5f5	ord_1k31njpg3k29qbb290h7eesx20pjd2j03g4q	0	alipay	\N	10000	\N	succeeded	0	\N	2026-12-20 09:30:47+00	2026-12-20 09:30:47.828487+00
ref_9293b895f4304ad83cac63513c1b73c9	ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9	0	alipay	2451ed4dc07c45323e61ef04ea867d2c	3000	\N	succeeded	0	\N	2026-12-19 04:00:00+00	2026-12-20 09:30:48.853984+00
ref_50f7cac1c0c200491b76bac1253a64e3	ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9	1	api	R1	2000	\N	succeeded	1	\N	2026-12-20 09:30:49+00	2026-12-20 09:30:49.35414+00
ref_5dec51b68ee2702dfa2e450b0543bf75	ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9	2	api	R2	1000	\N	failed	0	Alipay answered 40004 ACQ.TRADE_NOT_ALLOW_REFUND: 模拟的错误.	\N	2026-12-20 09:30:53.166161+00
ref_409977e4a1c1ebf7fd09ddc56e5d9167	ord_1k31njx4b5z2ayncfyn7v3vc96aw8354mker	0	api	R1	4000	\N	pending	0	Alipay answered 40004 ACQ.SELLER_BALANCE_NOT_ENOUGH: 模拟的错误.	\N	2026-12-20 09:30:55.857154+00
ref_dd8dbb7360c71059ba5a91d50a378e9a	ord_1k31njxm8xrtyadr9nyyn1e39fd373gb3q2y	0	api	R1	6000	\N	pending	1	Alipay did not answer: HTTP 502 Bad Gateway	\N	2026-12-20 09:30:56.670999+00
\.

COPY public.refused_messages (id, account, body, received_at) FROM stdin;
\.

COPY public.steps (id, order_id, kind, detail, created_at) FROM stdin;
1	ord_1k31njgmyv8d6kkyjm2362w81kxrga87eraa	sent		2026-12-20 09:30:41.237055+00
2	ord_1k31njgmyv8d6kkyjm2362w81kxrga87eraa	returned		2026-12-20 09:30:41.771016+00
3	ord_1k31njh7bbaqz8nh3ys4sq3bt32de7hzvp4c	sent		2026-12-20 09:30:41.80456+00
4	ord_1k31njj7mnx95dz2p7gwt57v38rtw1mykq7v	sent		2026-12-20 09:30:42.858479+00
5	ord_1k31njjqy4svr2n3qc71vhqvwxvvn9tc2hms	sent		2026-12-20 09:30:43.380112+00
6	ord_1k31njk8dafyqqkk4sg3qb74d8jne8rap5ws	sent		2026-12-20 09:30:43.922866+00
7	ord_1k31njjqy4svr2n3qc71vhqvwxvvn9tc2hms	close_sent	closed	2026-12-20 09:30:43.937448+00
8	ord_1k31njm7xprse8qh2kp8kar348z20t8khjg6	sent		2026-12-20 09:30:44.950605+00
9	ord_1k31njm7xprse8qh2kp8kar348z20t8khjg6	queried	TRADE_NOT_EXIST	2026-12-20 09:30:44.979922+00
10	ord_1k31njm7xprse8qh2kp8kar348z20t8khjg6	close_sent	TRADE_NOT_EXIST	2026-12-20 09:30:44.993289+00
11	ord_1k31njn7g8v3vhg9d36q3wvjhmbvgq8mtatq	sent		2026-12-20 09:30:45.984803+00
12	ord_1k31njn7g8v3vhg9d36q3wvjhmbvgq8mtatq	refund_requested	R1 ¥100.00	2026-12-20 09:30:46.501186+00
13	ord_1k31njpg3k29qbb290h7eesx20pjd2j03g4q	sent		2026-12-20 09:30:47.317687+00
14	ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9	sent		2026-12-20 09:30:48.335639+00
15	ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9	refund_requested	R1 ¥20.00	2026-12-20 09:30:49.356063+00
16	ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9	refund_requested	R2 ¥10.00	2026-12-20 09:30:53.168098+00
17	ord_1k31njqf95qw42kf5qb2wby30ebbrprvrtw9	refund_tried	Alipay answered 40004 ACQ.TRADE_NOT_ALLOW_REFUND: 模拟的错误.	2026-12-20 09:30:53.202203+00
18	ord_1k31njx4b5z2ayncfyn7v3vc96aw8354mker	sent		2026-12-20 09:30:54.270257+00
19	ord_1k31njxm8xrtyadr9nyyn1e39fd373gb3q2y	sent		2026-12-20 09:30:54.791794+00
20	ord_1k31njy4823ntamy7q5k1sbg1efrpz20t0pt	sent		2026-12-20 09:30:55.320918+00
21	ord_1k31njy4ww898sy9fwm1eqmvasn0m8w0rj6v	sent		2026-12-20 09:30:55.338133+00
22	ord_1k31njx4b5z2ayncfyn7v3vc96aw8354mker	refund_requested	R1 ¥40.00	2026-12-20 09:30:55.858568+00
23	ord_1k31njx4b5z2ayncfyn7v3vc96aw8354mker	refund_tried	Alipay answered 40004 ACQ.SELLER_BALANCE_NOT_ENOUGH: 模拟的错误.	2026-12-20 09:30:55.877961+00
24	ord_1k31njxm8xrtyadr9nyyn1e39fd373gb3q2y	refund_requested	R1 ¥60.00	2026-12-20 09:30:56.672848+00
25	ord_1k31njxm8xrtyadr9nyyn1e39fd373gb3q2y	refund_tried	Alipay did not answer: HTTP 502 Bad Gateway	2026-12-20 09:30:56.694045+00
\.

COPY public.webhook_attempts (id, event_id, url, status, error, duration_ms, created_at) FROM stdin;
att_1k31njgrha83b7e2syxp25fkmf668f35crfb	evt_1k31njgr0k7t8eechbsceks82h04yrapswpt	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	0	2026-12-20 09:30:41.290768+00
att_1k31njh9r7ws0vs12phn2dp88eeqt5ckfdbz	evt_1k31njh9hs0d45g8gmg0nw3rt9enpwmvjbmk	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	0	2026-12-20 09:30:41.854948+00
att_1k31njj8yz2gv4dvrj44dgkwh95dcef0yesm	evt_1k31njj8pz7mwscr8tbnwvpjhchzdes9f020	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	1	2026-12-20 09:30:42.877131+00
att_1k31njk8h60b62w7rraetvcdvv0pwx9x948x	evt_1k31njk876gvy7g996vsd9jxy7bc6k39fbzv	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	1	2026-12-20 09:30:43.911654+00
att_1k31njks1zxkjwxzr8dfcfezhcvwbg03q0nq	evt_1k31njkrszazmz9p5mkr95x9weet1xgeq7ty	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	0	2026-12-20 09:30:44.453516+00
att_1k31njm8wym4qxbws27zvdvem8p3557fcn9j	evt_1k31njm8m34m05nvde5j9bwcdqw4b987p937	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	1	2026-12-20 09:30:44.972131+00
att_1k31njmrgnxc2sd1wgyer2e6cd2ht7mk8t8j	evt_1k31njmrb56nkrb9fnvnbb4vpd9fj7v4z65p	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	0	2026-12-20 09:30:45.484611+00
att_1k31njn8cj49rq74mpg5whq3n8821k3mgbh1	evt_1k31njn88349hesjwfkx7chc2rq6nrmvkrr5	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	0	2026-12-20 09:30:46.004616+00
att_1k31njnqpcwhje4ds72s1veyb1rtx228cqg6	evt_1k31njgr0k7t8eechbsceks82h04yrapswpt	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	0	2026-12-20 09:30:46.506186+00
att_1k31njnrtvsb3c2jar3sa7v7d2wk7crc5nq4	evt_1k31njnr77wa796gdxnthm75kyvs1anhv8cg	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	0	2026-12-20 09:30:46.543374+00
att_1k31njnrvexm5vna802k2b2b4xvmvqjksvz1	evt_1k31njnr7d79bbpr1t7sx2m1vzz203nnnqth	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	0	2026-12-20 09:30:46.54427+00
att_1k31njp8e095e27wdmt8azgz1k9hdh3s2wy6	evt_1k31njh9hs0d45g8gmg0nw3rt9enpwmvjbmk	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	1	2026-12-20 09:30:47.054232+00
att_1k31njpgw4s92ht62hecmcb2ddrx6pk0vvhk	evt_1k31njpgqqdf8qwp3yw6pdgtpkbhta7vkg34	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	0	2026-12-20 09:30:47.331324+00
att_1k31njq0gq6wgv2tsw6y96grjc9x7pgbrgj6	evt_1k31njq04f2b0fdrg7ttzrd5njarzbm97yqz	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	0	2026-12-20 09:30:47.843857+00
att_1k31njq0gpvw3z992vztsd12bd7z1spt1n63	evt_1k31njq04m17867nygsm5ghd7nwk5w0yecw2	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	0	2026-12-20 09:30:47.843866+00
att_1k31njqg21fx9j9man569z23hxt3q62ptmr4	evt_1k31njj8pz7mwscr8tbnwvpjhchzdes9f020	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	0	2026-12-20 09:30:48.353148+00
att_1k31njqg6183r8k14eks8rmsem8hj1tdk069	evt_1k31njqfyfdfzem84n38egvv7w834edpcw9d	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	0	2026-12-20 09:30:48.357312+00
att_1k31njqzh38tvtfzdmff4gy0kcmgbvv9kqm4	evt_1k31njqzby44wphb37brybz2j8q69ey0kzhn	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	0	2026-12-20 09:30:48.859967+00
att_1k31njretcar76vfxx62ys8rxj1scyxp4d6q	evt_1k31njk876gvy7g996vsd9jxy7bc6k39fbzv	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	1	2026-12-20 09:30:49.360555+00
att_1k31njrfxd0xx8spxmdk636gd0yf4qq5wcmd	evt_1k31njrfrv3qbw1g6r5zzrjyeaw5t502c2y4	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	0	2026-12-20 09:30:49.396914+00
att_1k31njrzfef24c7w8gzq88cev3kv1g7nmz92	evt_1k31njkrszazmz9p5mkr95x9weet1xgeq7ty	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	0	2026-12-20 09:30:49.907078+00
att_1k31njrzg0gq7ckqqqr2pjgbrpabvjxdbqn3	evt_1k31njm8m34m05nvde5j9bwcdqw4b987p937	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	2	2026-12-20 09:30:49.906198+00
att_1k31njsyebmazkberz17mfpjf1qr7kctjxet	evt_1k31njmrb56nkrb9fnvnbb4vpd9fj7v4z65p	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	1	2026-12-20 09:30:50.921159+00
att_1k31njte8sfbctp3jhwqq2dypzd56nx2kqeg	evt_1k31njnr77wa796gdxnthm75kyvs1anhv8cg	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	0	2026-12-20 09:30:51.440433+00
att_1k31njte9c95j6fkyfbjmj88235vhd9eq50v	evt_1k31njnr7d79bbpr1t7sx2m1vzz203nnnqth	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	1	2026-12-20 09:30:51.439682+00
att_1k31njtea63zdeg6b2x97pe08a9bsbcy1ryj	evt_1k31njn88349hesjwfkx7chc2rq6nrmvkrr5	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	2	2026-12-20 09:30:51.440313+00
att_1k31njvdzne84b7h7t1ksfc8rfgkmre19jpx	evt_1k31njq04f2b0fdrg7ttzrd5njarzbm97yqz	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	0	2026-12-20 09:30:52.479246+00
att_1k31njvdznf4z0x24r2gfs1kdfre9hgasdg6	evt_1k31njpgqqdf8qwp3yw6pdgtpkbhta7vkg34	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	0	2026-12-20 09:30:52.479255+00
att_1k31njw3f6tvvngmhzvgsa8enajskg96z0mq	evt_1k31njq04m17867nygsm5ghd7nwk5w0yecw2	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	0	2026-12-20 09:30:53.183472+00
att_1k31njw4dyhtc45m2tz8gw04v6eczk3v4dzb	evt_1k31njw412aqfsqpgn8x2p3n37z0tb8mddyw	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	0	2026-12-20 09:30:53.214745+00
att_1k31njwm33kxpdb4k9fsd5p347z3rgje3aac	evt_1k31njqzby44wphb37brybz2j8q69ey0kzhn	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	1	2026-12-20 09:30:53.727817+00
att_1k31njwm3d7a3r69w3dfv315h12dzyj2kpr7	evt_1k31njqfyfdfzem84n38egvv7w834edpcw9d	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	1	2026-12-20 09:30:53.728047+00
att_1k31njwwby7ejxk2yx6rs5shtefj7cqtcsc3	evt_1k31njww3d31jvrcynhx7kyak1zxtw74pbkh	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	3	2026-12-20 09:30:53.996729+00
att_1k31njwx51dgvqvb6mcpy9nckkdn85643hxj	evt_1k31njwwby4m29wpawc1z95tgrmkxffg8nqk	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	0	2026-12-20 09:30:54.024854+00
att_1k31njx5b1zampm3vh5ayd69ksa397ax6we8	evt_1k31njx54kny25gf4ykvvaae5zmxnra0qrfr	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	1	2026-12-20 09:30:54.293096+00
att_1k31njxmw57egg2mtqfa96wb97cdkgypzha1	evt_1k31njrfrv3qbw1g6r5zzrjyeaw5t502c2y4	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	1	2026-12-20 09:30:54.801892+00
att_1k31njxnkzg3ysvq2sw1kp1ed8twgd012nbm	evt_1k31njxn6dzsfpw3k5arsgvnj5k5xvqfzb64	http://127.0.0.1:9/hook	\N	Connection refused (os error 111)	0	2026-12-20 09:30:54.826662+00
\.

SELECT pg_catalog.setval('public.anomalies_serial_seq', 4, true);

SELECT pg_catalog.setval('public.events_serial_seq', 21, true);

SELECT pg_catalog.setval('public.messages_id_seq', 27, true);

SELECT pg_catalog.setval('public.refused_messages_id_seq', 1, false);

SELECT pg_catalog.setval('public.steps_id_seq', 25, true);

ALTER TABLE ONLY public._sqlx_migrations
    ADD CONSTRAINT _sqlx_migrations_pkey PRIMARY KEY (version);

ALTER TABLE ONLY public.anomalies
    ADD CONSTRAINT anomalies_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.anomalies
    ADD CONSTRAINT anomalies_serial_key UNIQUE (serial);

ALTER TABLE ONLY public.bill_plans
    ADD CONSTRAINT bill_plans_pkey PRIMARY KEY (account);

ALTER TABLE ONLY public.budgets
    ADD CONSTRAINT budgets_pkey PRIMARY KEY (key);

ALTER TABLE ONLY public.events
    ADD CONSTRAINT events_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.jobs
    ADD CONSTRAINT jobs_pkey PRIMARY KEY (name);

ALTER TABLE ONLY public.logins
    ADD CONSTRAINT logins_pkey PRIMARY KEY (digest);

ALTER TABLE ONLY public.messages
    ADD CONSTRAINT messages_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.anomalies
    ADD CONSTRAINT one_anomaly_per_cause UNIQUE (key);

ALTER TABLE ONLY public.messages
    ADD CONSTRAINT one_message_per_notify_id UNIQUE (notify_id, account);

ALTER TABLE ONLY public.orders
    ADD CONSTRAINT one_order_per_number UNIQUE (out_trade_no);

ALTER TABLE ONLY public.refunds
    ADD CONSTRAINT one_refund_per_number UNIQUE (order_id, out_request_no);

ALTER TABLE ONLY public.orders
    ADD CONSTRAINT orders_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.reconciliations
    ADD CONSTRAINT reconciliations_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.refunds
    ADD CONSTRAINT refunds_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.steps
    ADD CONSTRAINT steps_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.webhook_attempts
    ADD CONSTRAINT webhook_attempts_pkey PRIMARY KEY (event_id, id);

CREATE INDEX anomalies_by_order ON public.anomalies USING btree (order_id);

CREATE INDEX anomalies_open ON public.anomalies USING btree (serial) WHERE (resolved_at IS NULL);

CREATE INDEX billed_refunds_by_day ON public.billed_refunds USING btree (day);

CREATE INDEX billed_refunds_by_order ON public.billed_refunds USING btree (order_id);

CREATE UNIQUE INDEX events_feed ON public.events USING btree ("position") WHERE ("position" IS NOT NULL);

CREATE INDEX events_unplaced ON public.events USING btree (serial) WHERE ("position" IS NULL);

CREATE INDEX jobs_due ON public.jobs USING btree (kind, target, retry, due_at);

CREATE INDEX messages_by_order ON public.messages USING btree (order_id);

CREATE INDEX orders_by_payment_time ON public.orders USING btree (paid_at) WHERE (paid_at IS NOT NULL);

CREATE INDEX orders_by_status ON public.orders USING btree (status, id) WHERE (status <> 'paid'::text);

CREATE INDEX orders_by_trade ON public.orders USING btree (trade_no) WHERE (trade_no IS NOT NULL);

CREATE INDEX orders_with_buyer ON public.orders USING btree (expires_at) WHERE (out_user IS NOT NULL);

CREATE UNIQUE INDEX paid_once ON public.events USING btree (order_id, NULLIF((type = 'order.paid'::text), false));

CREATE INDEX reconciliations_by_day ON public.reconciliations USING btree (day);

CREATE INDEX refunds_by_time ON public.refunds USING btree (refunded_at);

CREATE UNIQUE INDEX refused_messages_ring ON public.refused_messages USING btree (((id % (100)::bigint)));

CREATE INDEX steps_by_order ON public.steps USING btree (order_id);

CREATE INDEX steps_of_operator ON public.steps USING btree (id) WHERE (kind = 'operator'::text);

ALTER TABLE ONLY public.refunds
    ADD CONSTRAINT refunds_order_id_fkey FOREIGN KEY (order_id) REFERENCES public.orders(id);

