-- A buyer's address and Alipay id, which retention erases as it does out_user.

-- As the shop gave it. The one that Alipay was told is with each trade.
alter table orders add buyer_ip text;

drop index orders_with_buyer;
create index orders_with_buyer on orders (expires_at)
where out_user is not null or buyer_ip is not null or trades @? '$[*].buyer';
