# POSTGRES_PASSWORD=... THIELE_API_KEY=... docker compose up --build --scale worker=2
x-thiele: &thiele
  build: .
  init: true
  restart: unless-stopped
  environment:
    THIELE_DATABASE_URL: postgresql://thiele@database/thiele
    THIELE_API_KEY: ${THIELE_API_KEY:?set THIELE_API_KEY}
    PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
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
