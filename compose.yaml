# A persistent Redis and two daemons. Whichever takes the lease first leads; the other stands by.
x-daemon: &daemon
  build: .
  restart: unless-stopped
  init: true
  depends_on:
    redis:
      condition: service_healthy
  environment:
    RELAYSCHED_REDIS: redis://redis:6379
    RELAYSCHED_REDIS_PASSWORD: ${REDIS_PASSWORD:?set REDIS_PASSWORD}
    RELAYSCHED_HTTP: 0.0.0.0:8750
    RELAYSCHED_HTTP_TOKEN: ${RELAYSCHED_HTTP_TOKEN:?set RELAYSCHED_HTTP_TOKEN}
  volumes:
    - archive:/data

services:
  redis:
    image: redis:7.4
    restart: unless-stopped
    command: ["redis-server", "--appendonly", "yes", "--appendfsync", "always", "--requirepass", "${REDIS_PASSWORD}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD}
    healthcheck:
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 2s
      retries: 30
    ports: ["127.0.0.1:6379:6379"]
    volumes:
      - redis:/data
  leader:
    <<: *daemon
    ports: ["127.0.0.1:8750:8750"]
  standby:
    <<: *daemon
    ports: ["127.0.0.1:8751:8750"]

volumes:
  redis:
  archive:
