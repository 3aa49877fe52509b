# Set POSTGRES_PASSWORD and REDIS_PASSWORD first: see docs/how-to/operator/run.md.
x-kcrv: &kcrv
  build: .
  init: true
  environment:
    KCRV_DATABASE_URL: postgresql://kcrv:${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}@postgres:5432/kcrv
    KCRV_REDIS_URL: redis://:${REDIS_PASSWORD:?set REDIS_PASSWORD}@redis:6379/0
    # From .env. One that is empty keeps its default.
    KCRV_URL: ${KCRV_URL:-}
    KCRV_SMTP_URL: ${KCRV_SMTP_URL:-}
    KCRV_MAIL_FROM: ${KCRV_MAIL_FROM:-}
    KCRV_MAX_ATTACHMENT_BYTES: ${KCRV_MAX_ATTACHMENT_BYTES:-}
    KCRV_MAX_FILE_BYTES: ${KCRV_MAX_FILE_BYTES:-}
    KCRV_MAX_UNPACKED_BYTES: ${KCRV_MAX_UNPACKED_BYTES:-}
    KCRV_MAX_ROWS: ${KCRV_MAX_ROWS:-}
    KCRV_MAX_LABS: ${KCRV_MAX_LABS:-}
    KCRV_MAX_MEASURANDS: ${KCRV_MAX_MEASURANDS:-}
    KCRV_MAX_BILATERAL_PAIRS: ${KCRV_MAX_BILATERAL_PAIRS:-}
    KCRV_MAX_SAMPLED_VALUES: ${KCRV_MAX_SAMPLED_VALUES:-}
    KCRV_MAX_BATCH_SIZE: ${KCRV_MAX_BATCH_SIZE:-}
    KCRV_MAX_BATCH_BYTES: ${KCRV_MAX_BATCH_BYTES:-}
    KCRV_MAX_QUEUED: ${KCRV_MAX_QUEUED:-}
    KCRV_REQUESTS_PER_MINUTE: ${KCRV_REQUESTS_PER_MINUTE:-}
    KCRV_PROXIES: ${KCRV_PROXIES:-}
    KCRV_API_PROCESSES: ${KCRV_API_PROCESSES:-}
    KCRV_BLOCKS_PER_SHARD: ${KCRV_BLOCKS_PER_SHARD:-}
    KCRV_TAIL_BUDGET_BYTES: ${KCRV_TAIL_BUDGET_BYTES:-}
    KCRV_LEASE_SECONDS: ${KCRV_LEASE_SECONDS:-}
    KCRV_SWEEP_SECONDS: ${KCRV_SWEEP_SECONDS:-}
    KCRV_TASK_SECONDS: ${KCRV_TASK_SECONDS:-}
    KCRV_MAX_ATTEMPTS: ${KCRV_MAX_ATTEMPTS:-}
    KCRV_REPORT_DAYS: ${KCRV_REPORT_DAYS:-}
    KCRV_BATCH_DAYS: ${KCRV_BATCH_DAYS:-}
    KCRV_LOG_LEVEL: ${KCRV_LOG_LEVEL:-}

x-after-migration: &after-migration
  migrate:
    condition: service_completed_successfully
  redis:
    condition: service_healthy

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: kcrv
      POSTGRES_DB: kcrv
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the image's first-run server listens on its socket only.
      test: ["CMD", "pg_isready", "--host=127.0.0.1", "--port=5432", "--username=kcrv"]
      interval: 5s
      retries: 12

  redis:
    image: redis:7
    restart: unless-stopped
    # Nothing in Redis needs to survive, so it saves nothing.
    command: ["redis-server", "--port", "6379", "--save", "", "--requirepass", "${REDIS_PASSWORD:?set REDIS_PASSWORD}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set REDIS_PASSWORD}
    volumes:
      - redis:/data
    healthcheck:
      test: ["CMD", "redis-cli", "-e", "-p", "6379", "ping"]
      interval: 5s
      retries: 12

  migrate:
    <<: *kcrv
    command: ["kcrv", "migrate"]
    depends_on:
      postgres:
        condition: service_healthy

  api:
    <<: *kcrv
    command: ["kcrv", "serve", "--host", "0.0.0.0", "--port", "8000", "--workers", "0"]
    restart: unless-stopped
    depends_on: *after-migration
    ports:
      - "127.0.0.1:${KCRV_PORT:-8000}:8000"
    healthcheck:
      test: ["CMD", "python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz')"]
      interval: 10s
      timeout: 10s
      start_period: 30s

  worker:
    <<: *kcrv
    command: ["kcrv", "worker", "--concurrency", "1"]
    restart: unless-stopped
    depends_on: *after-migration
    stop_grace_period: 60s
    healthcheck:
      test: ["CMD", "kcrv", "worker", "--check"]
      interval: 60s
      timeout: 30s
      start_period: 30s

volumes:
  postgres:
  redis:
