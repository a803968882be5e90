FROM python:3.11-slim AS build
WORKDIR /src
RUN python -m venv /opt/chargeplan
COPY requirements/runtime.txt requirements/
RUN /opt/chargeplan/bin/pip install --no-cache-dir --require-hashes --requirement requirements/runtime.txt
COPY pyproject.toml README.md LICENSE ./
COPY chargeplan chargeplan
COPY app app
COPY worker worker
COPY solver solver
RUN /opt/chargeplan/bin/pip install --no-cache-dir --no-deps .

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home chargeplan \
    && install --directory --owner chargeplan --group root --mode 775 /data /var/cache/chargeplan
COPY --from=build /opt/chargeplan /opt/chargeplan
ENV PATH=/opt/chargeplan/bin:$PATH CHARGEPLAN_HOST=0.0.0.0 CHARGEPLAN_DATA_DIR=/data \
    CHARGEPLAN_CACHE_DIR=/var/cache/chargeplan
USER 10001
WORKDIR /
# Compile now, where any user can read it. A container on another kind of processor compiles once more when it starts.
RUN python -c "from solver.warm_up import warm_up_all; warm_up_all(print)"
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=120s \
    CMD ["python", "-m", "app.health_check"]
CMD ["chargeplan", "serve"]
