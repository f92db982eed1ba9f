# Build from the project's root: docker build -f docker/Dockerfile -t shopsim .
FROM python:3.12-slim

COPY pyproject.toml README.md LICENSE /src/
COPY shopsim /src/shopsim
COPY scenarios /src/scenarios
RUN pip install --no-cache-dir "/src[dask]" \
    && useradd --create-home --uid 10001 shopsim \
    && mkdir -p /data /pki/plant /pki/controller \
    && chown -R shopsim /data /pki

ENV NUMBA_CACHE_DIR=/home/shopsim/.cache/numba
USER 10001
WORKDIR /data
EXPOSE 4840
CMD ["shopsim", "--help"]
