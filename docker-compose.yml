# docker compose run --rm api chargeplan keys create     (once: the API will not listen without a key)
# docker compose up --detach --scale worker=4
# docker compose --profile gateway up --detach           (docs/gateway.md says what it needs)

x-chargeplan: &chargeplan
  build: .
  restart: unless-stopped
  environment:
    CHARGEPLAN_REDIS_URL: redis://redis:6379/0
  depends_on:
    redis:
      condition: service_healthy

services:
  api:
    <<: *chargeplan
    command: ["chargeplan", "serve", "--workers", "0"]
    ports:
      - "127.0.0.1:8000:8000"
    networks: [default, store]

  worker:
    <<: *chargeplan
    command: ["chargeplan", "worker", "--workers", "1"]
    healthcheck:
      disable: true  # the image's check is for the API, whose /readyz reports on the workers
    networks: [store]

  gateway:
    build: .
    restart: unless-stopped
    profiles: [gateway]
    command: ["chargeplan", "gateway", "--site", "${CHARGEPLAN_SITE:-garage}", "--url", "http://api:8000",
              "--host", "0.0.0.0", "--passwords", "/etc/chargeplan/passwords.json"]
    environment:
      CHARGEPLAN_API_KEY: ${CHARGEPLAN_API_KEY:-}
      CHARGEPLAN_DRIVER_KEY: ${CHARGEPLAN_DRIVER_KEY:-}
      CHARGEPLAN_PORT: 9000  # for the image's health check
    volumes:
      - ./gateway:/etc/chargeplan:ro
    ports:
      - "127.0.0.1:9000:9000"
    networks: [default]

  redis:
    image: redis:7-alpine
    command: ["redis-server", "--appendonly", "yes", "--appendfsync", "always", "--maxmemory-policy", "noeviction"]
    restart: unless-stopped
    volumes:
      - redis-data:/data
    healthcheck:
      # redis-cli ends with status 0 on an error too, such as LOADING.
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 2s
      retries: 30
      start_period: 5m
    networks: [store]

networks:
  store:
    internal: true

volumes:
  redis-data:
