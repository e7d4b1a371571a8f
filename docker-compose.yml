# docker compose up              Postgres, the devnet, its indexer and the API on http://127.0.0.1:4350
# docker compose up hoodi-api    Postgres, an indexer of Hoodi and the API on http://127.0.0.1:4351
#
# docs/deploy.md has the rest.

name: vara-eth-kit

x-kit: &kit
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s

x-check: &check
  interval: 5s
  timeout: 10s
  retries: 6
  start_period: 1m

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    shm_size: 256mb
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-postgres}
    volumes:
      - postgres:/var/lib/postgresql/data
    ports:
      - 127.0.0.1:${POSTGRES_PORT:-5432}:5432
    healthcheck:
      <<: *check
      # Over TCP, because the server that sets up a new volume listens on a socket only.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, postgres]

  roles:
    <<: *kit
    restart: "no"
    entrypoint: [node, docker/create-roles.mjs]
    environment:
      PGHOST: postgres
      PGPORT: "5432"
      PGUSER: postgres
      PGPASSWORD: ${POSTGRES_PASSWORD:-postgres}
      INDEXER_PASSWORD: ${INDEXER_PASSWORD:-indexer}
      READER_PASSWORD: ${READER_PASSWORD:-reader}
    depends_on:
      postgres: { condition: service_healthy }

  devnet:
    <<: *kit
    entrypoint: [sh, -c, node docker/forget-devnet.mjs && exec node dist/cli/main.js dev --no-indexer]
    environment:
      PGHOST: postgres
      PGPORT: "5432"
      PGPASSWORD: ${INDEXER_PASSWORD:-indexer}
      VARA_ETH_ETH_PORT: "8545"
      VARA_ETH_NODE_PORT: "9944"
    ports:
      - 127.0.0.1:8545:8545
      - 127.0.0.1:9944:9944
    healthcheck:
      <<: *check
      test: [CMD, node, docker/health.mjs, "http://127.0.0.1:9944", program_ids]
    depends_on:
      roles: { condition: service_completed_successfully }

  indexer:
    <<: *kit
    command: [index]
    environment:
      VARA_ETH_DATABASE_URL: postgres://devnet@postgres:5432/devnet
      PGPASSWORD: ${INDEXER_PASSWORD:-indexer}
      VARA_ETH_ETH_RPC: http://devnet:8545
      VARA_ETH_NODE_RPC: ws://devnet:9944
      # The same on every devnet.
      VARA_ETH_ROUTER: "0xcf7ed3acca5a467e9e704c703e8d87f634fb0fc9"
      VARA_ETH_FROM_BLOCK: "4"
      VARA_ETH_POLL_INTERVAL: "250"
      VARA_ETH_PORT: "4360"
    healthcheck: &indexer-check
      <<: *check
      test: [CMD, node, docker/health.mjs, "http://127.0.0.1:4360/health"]
    depends_on:
      devnet: { condition: service_healthy, restart: true }

  api:
    <<: *kit
    command: [serve]
    environment:
      VARA_ETH_DATABASE_URL: postgres://reader@postgres:5432/devnet
      PGPASSWORD: ${READER_PASSWORD:-reader}
      VARA_ETH_PORT: "4350"
    ports:
      - 127.0.0.1:4350:4350
    healthcheck: &api-check
      <<: *check
      test: [CMD, node, docker/health.mjs, "http://127.0.0.1:4350/health"]
    depends_on:
      indexer: { condition: service_healthy, restart: true }

  hoodi-indexer:
    <<: *kit
    profiles: [hoodi]
    command: [index]
    environment:
      VARA_ETH_DATABASE_URL: postgres://hoodi@postgres:5432/hoodi
      PGPASSWORD: ${INDEXER_PASSWORD:-indexer}
      VARA_ETH_NETWORK: hoodi
      # Your own endpoints, between commas, in place of the preset's.
      VARA_ETH_ETH_RPC: ${HOODI_ETH_RPC:-}
      VARA_ETH_NODE_RPC: ${HOODI_NODE_RPC:-}
      VARA_ETH_PORT: "4360"
    healthcheck: *indexer-check
    depends_on:
      roles: { condition: service_completed_successfully }

  hoodi-api:
    <<: *kit
    profiles: [hoodi]
    command: [serve]
    environment:
      VARA_ETH_DATABASE_URL: postgres://reader@postgres:5432/hoodi
      PGPASSWORD: ${READER_PASSWORD:-reader}
      VARA_ETH_PORT: "4350"
    ports:
      - 127.0.0.1:4351:4350
    healthcheck: *api-check
    depends_on:
      hoodi-indexer: { condition: service_healthy }

volumes:
  postgres:
