# docs/deployment.md says what goes in .env. tests/production runs these commands and settings.
x-registry: &registry
  build: .
  init: true
  restart: unless-stopped
  env_file: [compose.env, .env]  # the later one wins
  depends_on:
    postgres: {condition: service_healthy}
    redis: {condition: service_healthy}
    bucket: {condition: service_completed_successfully}
  # A worker and the scheduler have no port, but the web process knows whether tasks are run.
  healthcheck:
    test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://web:8000/readyz')"]
    start_period: 60s

services:
  web:
    <<: *registry
    command: [ggui-registry, serve, --role, web, --host, 0.0.0.0, --port, "8000", --workers, "2"]
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz')"]
      start_period: 60s

  worker:
    <<: *registry
    command: [ggui-registry, serve, --role, worker]

  scheduler:
    <<: *registry
    command: [ggui-registry, serve, --role, scheduler]

  bucket:
    <<: *registry
    restart: "no"
    command:
      - python
      - -c
      - |
        import boto3, os
        if os.environ["AWS_ENDPOINT_URL"] == "http://s3:7070":  # else .env names another server
            s3 = boto3.client("s3")
            if "registry" not in [bucket["Name"] for bucket in s3.list_buckets()["Buckets"]]:
                s3.create_bucket(Bucket="registry")
    depends_on:
      s3: {condition: service_healthy}
    healthcheck: {disable: true}

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_DB: registry
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?put it in .env}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, postgres]
      interval: 5s

  # It needs no volume: what it loses, the sweep sends again.
  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, ""]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

  s3:
    image: versity/versitygw:v1.7.0
    restart: unless-stopped
    command: [--health, /health, posix, /data]
    environment:
      ROOT_ACCESS_KEY: registry
      ROOT_SECRET_KEY: ${S3_SECRET:?put it in .env}
    volumes: ["blobs:/data"]
    healthcheck:
      test: [CMD, wget, --quiet, -O, /dev/null, "http://127.0.0.1:7070/health"]
      interval: 5s

volumes:
  blobs:
  database:
