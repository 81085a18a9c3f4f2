ARG BUILD_IMAGE=rust:1.95-bookworm
# It needs glibc, libgcc and root certificates, and no shell.
ARG RUNTIME_IMAGE=gcr.io/distroless/cc-debian12

FROM ${BUILD_IMAGE} AS build
WORKDIR /src
COPY . .
RUN cargo build --release --locked && cp target/release/daozhang /daozhang

FROM ${RUNTIME_IMAGE}
COPY --from=build /daozhang /usr/local/bin/daozhang
USER 65532:65532
# Mount the config and the keys here.
WORKDIR /etc/daozhang
ENV DAOZHANG_LISTEN=0.0.0.0:8080
EXPOSE 8080
HEALTHCHECK --interval=15s --timeout=6s --start-period=30s CMD ["/usr/local/bin/daozhang", "health"]
ENTRYPOINT ["/usr/local/bin/daozhang"]
CMD ["serve"]
