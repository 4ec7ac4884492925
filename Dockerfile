FROM python:3.11-slim

ENV PYTHONUNBUFFERED=1 HFIMAGING_DATA_DIR=/data NUMBA_CACHE_DIR=/data/numba

COPY requirements-s3.txt /source/
RUN pip install --no-cache-dir -r /source/requirements-s3.txt
COPY . /source
RUN pip install --no-cache-dir --no-deps /source

RUN useradd --create-home --uid 1000 hfimaging && install -d -o hfimaging -m 700 /data
USER hfimaging
WORKDIR /data
VOLUME /data
EXPOSE 8000
CMD ["hfimaging", "serve", "--host=0.0.0.0"]
