FROM python:3.11-slim AS build
WORKDIR /src
RUN python -m venv /opt/chargeplan
COPY requirements/runtime.txt requirements/
RUN /opt/chargeplan/bin/pip install --no-cache-dir --require-hashes --requirement requirements/runtime.txt
COPY pyproject.toml README.md LICENSE ./
COPY src src
COPY app app
COPY worker worker
COPY solver solver
RUN /opt/chargeplan/bin/pip install --no-cache-dir --no-deps .
# Deployments that were written for earlier images check health with `python -m app.health_check`.
RUN mkdir /opt/chargeplan/lib/python3.11/site-packages/app \
    && echo 'from chargeplan.app.health_check import check; raise SystemExit(check())' \
    > /opt/chargeplan/lib/python3.11/site-packages/app/health_check.py

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home chargeplan \
    && install --directory --owner chargeplan --group root --mode 775 /data /var/cache/chargeplan
COPY --from=build /opt/chargeplan /opt/chargeplan
ENV PATH=/opt/chargeplan/bin:$PATH CHARGEPLAN_HOST=0.0.0.0 CHARGEPLAN_DATA_DIR=/data \
    CHARGEPLAN_CACHE_DIR=/var/cache/chargeplan
USER 10001
WORKDIR /
# Compile now, where any user can read it. A container on another kind of processor compiles once more when it starts.
RUN python -c "from chargeplan.solver.warm_up import warm_up_all; warm_up_all(print)"
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=120s \
    CMD ["chargeplan", "health"]
CMD ["chargeplan", "serve"]
