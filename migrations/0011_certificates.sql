-- Certificates for HTTPS, which all instances share. Each bytea is encrypted with secret_key.
create table certificates (
    name        text not null,
    directory   text not null, -- the issuer's URL
    account_key bytea,
    challenge   bytea, -- the answer to the challenge that is pending
    certificate bytea, -- the chain and its private key
    due_at      timestamptz not null, -- when the issuer is next asked
    tried_at    timestamptz not null default now(), -- when it was last asked
    failures    integer not null default 0, -- since the last certificate
    failure     json, -- of the last try; src/domain/error/certificate.rs has its format
    primary key (name, directory)
);
