FROM python:3.13-slim AS build
COPY . /source
RUN python -m venv /app \
    && /app/bin/pip install --no-cache-dir --constraint /source/constraints.txt '/source[s3]'

FROM python:3.13-slim
RUN apt-get update \
    && apt-get install --yes --no-install-recommends git libatomic1 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --system --uid 10001 --create-home registry \
    && install --directory --owner registry --mode 700 /data
COPY --from=build /app /app
ENV PATH=/app/bin:$PATH GGUI_DATA_DIR=/data
WORKDIR /data
USER 10001
VOLUME /data
EXPOSE 8000
CMD ["ggui-registry", "serve", "--host", "0.0.0.0"]
