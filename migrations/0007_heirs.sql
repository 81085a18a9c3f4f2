-- The account that took over the orders of each one that left the config. Alipay goes on using the
-- former name, which is part of every link that a buyer was given.
create table account_heirs (
    former text collate "C" primary key,
    heir   text collate "C" not null
);
