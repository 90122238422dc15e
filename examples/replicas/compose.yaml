# Two replicas on one database: docker compose -f examples/replicas/compose.yaml up --build
x-replica: &replica
  build: ../..
  command: [--seed, seed.json]
  environment:
    DataStore__Url: postgres://postgres:change-me@database/postgres
  volumes:
    - ../bookshop.json:/app/seed.json:ro
  depends_on:
    database:
      condition: service_healthy
  restart: unless-stopped

services:
  one:
    <<: *replica
    ports: ['127.0.0.1:57602:57602']

  two:
    <<: *replica
    ports: ['127.0.0.1:57603:57602']

  database:
    image: postgres:15
    environment:
      POSTGRES_PASSWORD: change-me
    volumes:
      - data:/var/lib/postgresql/data
    healthcheck:
      # While the image sets up a new database, it answers on its socket file alone.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, postgres]
      interval: 2s
      retries: 30

volumes:
  data:
