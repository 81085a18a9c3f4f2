# daozhang with a hand-written config and a separate PostgreSQL. docs/installation.md says how to start it.
services:
  daozhang:
    build: .
    restart: unless-stopped
    # The owner of the config and the keys, which no one else can read.
    user: "${OWNER:?set OWNER to the uid:gid that owns ./settings}"
    read_only: true
    tmpfs: [/tmp]
    volumes: ["./settings:/etc/daozhang:ro"]
    environment:
      DAOZHANG_DATABASE_URL: postgres://daozhang:${POSTGRES_PASSWORD:?}@postgres/daozhang
      # Encrypts the settings that the console stores.
      DAOZHANG_SECRET_KEY: ${SECRET_KEY:-}
      # The port is open only to this machine, whose proxy arrives from Docker's own network.
      DAOZHANG_TRUSTED_PROXIES: 10.0.0.0/8,172.16.0.0/12,192.168.0.0/16
    ports: ["127.0.0.1:8080:8080"]
    stop_grace_period: 30s
    depends_on:
      postgres: { condition: service_healthy }

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: daozhang
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=daozhang]
      interval: 3s
      retries: 20

volumes:
  postgres:
