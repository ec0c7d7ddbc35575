FROM python:3.11-slim

ENV PYTHONUNBUFFERED=1 PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1

COPY requirements.txt /src/
RUN pip install -r /src/requirements.txt

COPY . /src
RUN pip install --no-deps /src && rm -rf /src && useradd --create-home --uid 10001 altplan

USER 10001
WORKDIR /home/altplan

# Compiles the kernels now, so that a new worker is ready in seconds. On another kind of processor it compiles them again.
RUN python -c "import altplan.studies; altplan.studies.warm()"

EXPOSE 8000
CMD ["altplan", "--help"]
