FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY stream stream
RUN python -m venv /opt/bandwatch \
    && /opt/bandwatch/bin/pip install --no-cache-dir --constraint constraints.txt '.[msk,openadr,postgres]'

FROM python:3.11-slim
COPY --from=build /opt/bandwatch /opt/bandwatch
ENV PATH=/opt/bandwatch/bin:$PATH
# For a worker's --data-dir, or the console's default ledger. A new Docker volume mounted here takes this owner.
RUN install -d -o 65534 -g 65534 /data
WORKDIR /data
USER 65534:65534
ENTRYPOINT ["bandwatch"]
CMD ["worker"]
