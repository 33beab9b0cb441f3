# Built from the project's root: docker build -f deploy/Dockerfile .
FROM python:3.11.13-slim-bookworm AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/pivot-twin \
 && /opt/pivot-twin/bin/pip install --no-cache-dir --constraint deploy/constraints.txt ".[maps]"

FROM python:3.11.13-slim-bookworm
COPY --from=build /opt/pivot-twin /opt/pivot-twin
# Compose runs the twin as the owner of its fields, who may be anyone.
RUN install -d -m 1777 /fields /var/cache/pivot-twin
ENV PATH=/opt/pivot-twin/bin:$PATH \
    HOME=/tmp \
    NUMBA_CACHE_DIR=/var/cache/pivot-twin \
    PYTHONUNBUFFERED=1 \
    TWIN_HTTP=0.0.0.0:8050
USER 10001:10001
WORKDIR /fields
EXPOSE 8050
HEALTHCHECK --interval=60s --timeout=10s --start-period=180s \
  CMD ["python", "-c", "from urllib.request import urlopen; urlopen('http://127.0.0.1:8050/healthz', timeout=8)"]
CMD ["sh", "-c", "exec twin run */field.toml"]
