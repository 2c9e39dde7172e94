FROM python:3.11-slim

ENV PYTHONUNBUFFERED=1 \
    NUMBA_CACHE_DIR=/home/thiele/kernels \
    THIELE_DATABASE_URL=sqlite:////data/thiele.db

WORKDIR /src
COPY requirements.txt .
RUN pip install --no-cache-dir --requirement requirements.txt
COPY pyproject.toml README.md LICENSE ./
COPY alembic alembic
COPY app app
RUN pip install --no-cache-dir --no-deps . \
    && useradd --create-home --uid 10001 thiele \
    && install -d -o thiele /data

USER thiele
WORKDIR /data
# The cache stays writable: on another kind of CPU, numba compiles again at the first start.
RUN python -c "from thiele.library.electing import compile_all_kernels; compile_all_kernels()"

VOLUME /data
EXPOSE 8000
ENTRYPOINT ["thiele"]
CMD ["serve", "--host", "0.0.0.0"]
