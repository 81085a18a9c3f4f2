-- What the owner reads: causes in either language, who did what, the takings, and alerts.

-- Each stands beside the English that the API gives. src/domain/words/ has their format.
alter table anomalies add cause json;
alter table refunds add cause json;
alter table steps add cause json;
alter table webhook_attempts add cause json;
-- One for each of the report's differences.
alter table reconciliations add causes json;
