ARG BUILD_IMAGE=rust:1.95-trixie
# The data in a volume belongs to this release's major version of PostgreSQL, which is 17.
ARG RUNTIME_IMAGE=debian:trixie-slim

FROM ${BUILD_IMAGE} AS build
WORKDIR /src
COPY . .
RUN cargo build --release --locked && cp target/release/daozhang /daozhang

FROM ${RUNTIME_IMAGE}
# Only PostgreSQL's programs are wanted, and not Debian's own cluster.
RUN mkdir -p /etc/postgresql-common/createcluster.d \
    && echo 'create_main_cluster = false' > /etc/postgresql-common/createcluster.d/none.conf \
    && apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends ca-certificates postgresql-17 \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/archives/*.deb /etc/ssl/private/ssl-cert-snakeoil.key \
    && useradd --uid 65532 --user-group --home-dir /var/lib/daozhang --shell /usr/sbin/nologin daozhang \
    && install -d -o daozhang -g daozhang -m 700 /var/lib/daozhang
COPY --from=build /daozhang /usr/local/bin/daozhang
USER 65532:65532
# A config that is mounted here is used. With none, the setup writes one to the volume.
WORKDIR /etc/daozhang
ENV DAOZHANG_HOME=/var/lib/daozhang DAOZHANG_LISTEN=0.0.0.0:8080
VOLUME /var/lib/daozhang
EXPOSE 80 443 8080
HEALTHCHECK --interval=15s --timeout=6s --start-period=30s CMD ["/usr/local/bin/daozhang", "health"]
ENTRYPOINT ["/usr/local/bin/daozhang"]
CMD ["serve"]
