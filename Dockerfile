FROM python:3.11-slim-bookworm AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY relaysched relaysched
RUN python -m venv /opt/relaysched && /opt/relaysched/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --no-create-home --home-dir /data relaysched && install -d -o relaysched /data
COPY --from=build /opt/relaysched /opt/relaysched
# The optimizer is compiled for the CPU that it finds, so its cache belongs on the volume.
ENV PATH=/opt/relaysched/bin:$PATH RELAYSCHED_DATA_DIR=/data NUMBA_CACHE_DIR=/data/compiled
USER 10001
VOLUME /data
WORKDIR /data
EXPOSE 8750
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8750); c.request('GET', '/healthz'); exit(c.getresponse().status != 200)"]
ENTRYPOINT ["relaysched"]
CMD ["serve"]
