FROM python:3.11-slim
COPY pyproject.toml constraints.txt README.md /source/
COPY stream /source/stream
RUN pip install --no-cache-dir --constraint /source/constraints.txt /source
USER 65534
ENTRYPOINT ["bandwatch"]
CMD ["worker"]
