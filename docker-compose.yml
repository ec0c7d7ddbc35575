# A team's deployment. docs/operations.md says how to start it; both passwords come from a .env file that you write.
name: altplan

x-altplan: &altplan
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    ALTPLAN_DATABASE_URL: postgresql://altplan:${POSTGRES_PASSWORD:?write it in .env}@postgres:5432/altplan
    ALTPLAN_BROKER_URL: redis://:${REDIS_PASSWORD:?write it in .env}@redis:6379/0
    ALTPLAN_WEBHOOK_HOSTS: ${ALTPLAN_WEBHOOK_HOSTS:-}
    ALTPLAN_MAIL_URL: ${ALTPLAN_MAIL_URL:-}
    ALTPLAN_MAIL_FROM: ${ALTPLAN_MAIL_FROM:-}
    ALTPLAN_MAIL_DOMAINS: ${ALTPLAN_MAIL_DOMAINS:-}
    ALTPLAN_PUBLIC_URL: ${ALTPLAN_PUBLIC_URL:-}
    ALTPLAN_TRUSTED_PROXIES: ${ALTPLAN_TRUSTED_PROXIES:-}
    ALTPLAN_JOB_RETENTION_DAYS: ${ALTPLAN_JOB_RETENTION_DAYS:-}
    ALTPLAN_DATA_RETENTION_DAYS: ${ALTPLAN_DATA_RETENTION_DAYS:-}
    ALTPLAN_AUDIT_RETENTION_DAYS: ${ALTPLAN_AUDIT_RETENTION_DAYS:-}
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

x-checked: &checked
  interval: 15s
  timeout: 10s
  retries: 3
  start_period: 2m

services:
  migrate:
    <<: *altplan
    command: [altplan, migrate]
    restart: "no"
    depends_on:
      postgres: {condition: service_healthy}

  api:
    <<: *altplan
    command: [altplan, api, --host, 0.0.0.0, --port, "8000"]
    ports: ["${ALTPLAN_PUBLISH:-127.0.0.1:8000}:8000"]
    healthcheck:
      <<: *checked
      test: [CMD, python, -c, "import http.client as h; c = h.HTTPConnection('127.0.0.1:8000'); c.request('GET', '/healthz'); exit(c.getresponse().status != 200)"]

  worker:
    <<: *altplan
    command: [altplan, worker, --processes, "${ALTPLAN_WORKER_PROCESSES:-2}"]
    healthcheck:
      <<: *checked
      test: [CMD, altplan, health, worker]

  scheduler:
    <<: *altplan
    command: [altplan, scheduler]
    healthcheck:
      <<: *checked
      test: [CMD, altplan, health, scheduler]

  # It keeps nothing on disk: the database is the only record.
  redis:
    image: redis:7-alpine
    restart: unless-stopped
    command: [redis-server, --port, "6379", --save, "", --requirepass, "${REDIS_PASSWORD:?write it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?write it in .env}
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 5s
      timeout: 3s
      retries: 10

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: altplan
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?write it in .env}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, altplan]
      interval: 5s
      timeout: 3s
      retries: 10

volumes:
  database:
