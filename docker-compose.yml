# POSTGRES_PASSWORD=... THIELE_API_KEY=... docker compose up --build --scale worker=2
x-thiele: &thiele
  build: .
  init: true
  restart: unless-stopped
  environment:
    THIELE_DATABASE_URL: postgresql://thiele@database/thiele
    THIELE_API_KEY: ${THIELE_API_KEY:?set THIELE_API_KEY}
    PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    # An empty one counts as not set.
    THIELE_PUBLIC_URL: ${THIELE_PUBLIC_URL:-}
    THIELE_CORS_ORIGINS: ${THIELE_CORS_ORIGINS:-}
    THIELE_TILE_URL: ${THIELE_TILE_URL:-}
    THIELE_TILE_CREDIT: ${THIELE_TILE_CREDIT:-}
    THIELE_TRUSTED_PROXIES: ${THIELE_TRUSTED_PROXIES:-}
    THIELE_WEBHOOK_HOSTS: ${THIELE_WEBHOOK_HOSTS:-}
    THIELE_WEBHOOK_SECRET: ${THIELE_WEBHOOK_SECRET:-}
    THIELE_SMTP_URL: ${THIELE_SMTP_URL:-}
    THIELE_MAIL_FROM: ${THIELE_MAIL_FROM:-}
    THIELE_MAX_MAILS_PER_DAY: ${THIELE_MAX_MAILS_PER_DAY:-}
    THIELE_MAX_BODY_MB: ${THIELE_MAX_BODY_MB:-}
    THIELE_STALL_SECONDS: ${THIELE_STALL_SECONDS:-}
    THIELE_MAX_TIME_LIMIT: ${THIELE_MAX_TIME_LIMIT:-}
    THIELE_MAX_QUEUED_RUNS: ${THIELE_MAX_QUEUED_RUNS:-}
    THIELE_MAX_SLOTS_PER_OWNER: ${THIELE_MAX_SLOTS_PER_OWNER:-}
    THIELE_SOLVER_MEMORY_MB: ${THIELE_SOLVER_MEMORY_MB:-}
    THIELE_REQUEST_PROCESSES: ${THIELE_REQUEST_PROCESSES:-}
    THIELE_REQUEST_SECONDS: ${THIELE_REQUEST_SECONDS:-}
    THIELE_REQUEST_MEMORY_MB: ${THIELE_REQUEST_MEMORY_MB:-}
    THIELE_VERIFY_SECONDS: ${THIELE_VERIFY_SECONDS:-}
    THIELE_VERIFY_MEMORY_MB: ${THIELE_VERIFY_MEMORY_MB:-}
    THIELE_LOG_LEVEL: ${THIELE_LOG_LEVEL:-}
  depends_on:
    database:
      condition: service_healthy

services:
  api:
    <<: *thiele
    command: [serve, --host, 0.0.0.0, --workers, "0"]
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 10s

  worker:
    <<: *thiele
    command: [worker]

  database:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: thiele
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, thiele]
      interval: 2s
      retries: 30

volumes:
  database:
