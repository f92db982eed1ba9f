# A secured plant and its controller. See docs/docker.md.
name: shopsim

x-shopsim: &shopsim
  image: shopsim
  build:
    context: ..
    dockerfile: docker/Dockerfile
  init: true

services:
  certs:
    <<: *shopsim
    command: [shopsim, certs, /pki, --host, plant]
    volumes:
      - plant-pki:/pki/plant
      - controller-pki:/pki/controller

  plant:
    <<: *shopsim
    command:
      - shopsim
      - serve
      - /src/scenarios/demo.yaml
      - --strict  # its log names each mistake of a client
      - --endpoint
      - opc.tcp://0.0.0.0:4840
      - --speed
      - "${SHOPSIM_SPEED:-600}"
      - --pki
      - /pki/plant
      - --out
      - /data/run
    environment:
      SHOPSIM_CONTROLLER_PASSWORD: "${SHOPSIM_CONTROLLER_PASSWORD:?choose a password}"
      SHOPSIM_OBSERVER_PASSWORD: "${SHOPSIM_OBSERVER_PASSWORD:-}"
    ports:
      - 127.0.0.1:4840:4840
    volumes:
      - plant-pki:/pki/plant
      - runs:/data
    depends_on:
      certs:
        condition: service_completed_successfully
    healthcheck:
      test: [CMD, shopsim, ping, "opc.tcp://127.0.0.1:4840"]
      interval: 5s
      timeout: 10s
      retries: 12
    stop_grace_period: 60s

  controller:
    <<: *shopsim
    command: [shopsim, control, "opc.tcp://plant:4840", --pki, /pki/controller, --policy, rolling]
    environment:
      SHOPSIM_CONTROLLER_PASSWORD: "${SHOPSIM_CONTROLLER_PASSWORD:?choose a password}"
    volumes:
      - controller-pki:/pki/controller
    depends_on:
      plant:
        condition: service_healthy
    restart: "on-failure:3"

  scheduler:
    <<: *shopsim
    profiles: [dask]
    command: [dask, scheduler, --host, 0.0.0.0, --port, "8786", --dashboard-address, "127.0.0.1:0", --no-dashboard]
    ports:
      - 127.0.0.1:8786:8786

  worker:
    <<: *shopsim
    profiles: [dask]
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --dashboard-address, "127.0.0.1:0", --no-dashboard]
    depends_on: [scheduler]
    deploy:
      replicas: 2

volumes:
  plant-pki:
  controller-pki:
  runs:
