x-hfimaging: &hfimaging
  build: .
  init: true
  restart: unless-stopped
  volumes:
    - files:/data
  env_file: .env
  environment:
    DATABASE_URL: postgres://hfimaging:${POSTGRES_PASSWORD:?Put POSTGRES_PASSWORD in .env, as docs/server.md shows}@postgres/hfimaging
    REDIS_URL: redis://redis:6379/0

services:
  web:
    <<: *hfimaging
    command: [hfimaging, serve, --host=0.0.0.0, --no-worker]
    ports:
      - 127.0.0.1:8000:8000
    depends_on:
      postgres: { condition: service_healthy }
      redis: { condition: service_started }
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/healthz')"]
      interval: 10s
      start_period: 60s

  worker:
    <<: *hfimaging
    command: [hfimaging, worker]
    depends_on:
      web: { condition: service_healthy }

  # For backups: docker compose run --rm tools COMMAND. It does not start the portal.
  tools:
    <<: *hfimaging
    profiles: [tools]
    restart: "no"
    entrypoint: [hfimaging]
    volumes:
      - files:/data
      - ${HFIMAGING_BACKUPS:-./backups}:/backups
    depends_on:
      postgres: { condition: service_healthy }

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: hfimaging
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=hfimaging]
      interval: 5s

  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, ""]

volumes:
  database:
  files:
