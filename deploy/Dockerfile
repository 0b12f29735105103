# Build it from the top of the repository:  docker build --file deploy/Dockerfile --tag stauwerk .
FROM python:3.11-slim

WORKDIR /build
COPY pyproject.toml constraints.txt README.md ./
COPY src src
RUN pip install --no-cache-dir --constraint constraints.txt '.[postgres,dask]'

# The container may run as any user, such as the owner of the workspace. Prefect and numba need a place to write.
ENV HOME=/tmp NUMBA_CACHE_DIR=/tmp/numba PYTHONUNBUFFERED=1
USER 1000:1000
WORKDIR /workspace
EXPOSE 4200

ENTRYPOINT ["stauwerk"]
# It starts only with PREFECT_SERVER_API_AUTH_STRING set to user:password.
CMD ["serve", "/workspace", "--host", "0.0.0.0"]
