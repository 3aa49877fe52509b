FROM python:3.11-slim AS build
RUN pip install --no-cache-dir uv==0.13.15
WORKDIR /src
COPY . .
ENV UV_PROJECT_ENVIRONMENT=/opt/kcrv
RUN uv sync --frozen --no-dev --no-editable --compile-bytecode

FROM python:3.11-slim
# For Chinese, Japanese and Korean labels in PDF reports.
RUN apt-get update && apt-get install -y --no-install-recommends fonts-noto-cjk \
    && rm -rf /var/lib/apt/lists/*
RUN useradd --create-home --uid 10001 kcrv
COPY --from=build /opt/kcrv /opt/kcrv
ENV PATH=/opt/kcrv/bin:$PATH
USER kcrv
WORKDIR /home/kcrv
EXPOSE 8000
CMD ["kcrv", "serve", "--host", "0.0.0.0"]
