# The full image has a compiler, for platforms on which a dependency has no wheel.
FROM python:3.11-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY basestation basestation
COPY firmware_protocol firmware_protocol
COPY migrations migrations
RUN python -m venv /opt/basestation \
    && /opt/basestation/bin/pip install --no-cache-dir --constraint constraints.txt ".[mqtt]"

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /data basestation \
    && install -d -o basestation -g basestation -m 0700 /data
COPY --from=build /opt/basestation /opt/basestation
COPY deploy/healthcheck.py examples/survey.csv examples/nodes.csv /opt/basestation/share/
ENV PATH=/opt/basestation/bin:$PATH \
    BASESTATION_DATA_DIR=/data \
    BASESTATION_LISTEN=0.0.0.0:8080
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 8080
# The whole database is checked at start.
HEALTHCHECK --interval=30s --timeout=10s --start-period=10m \
    CMD ["python", "/opt/basestation/share/healthcheck.py"]
ENTRYPOINT ["basestation"]
CMD ["serve"]
