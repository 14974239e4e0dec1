# Both parties on one host, with mutual TLS between them. In this folder:
#   splitbst demo --out site/model --exit
#   splitbst certs alice --out site/certs && splitbst certs bob --out site/certs
#   openssl rand -hex 32 > site/api-keys
#   SPLITBST_USER=$(id -u) docker compose up --build
#   curl --cacert site/certs/alice.crt -H "Authorization: Bearer $(cat site/api-keys)" https://localhost:8443/v1/model
# The folder above the bundles is mounted: training replaces a bundle's folder, and a mount would keep the old one.
# Each container can thus read the other's bundle: on separate hosts, keep only the party's own there.
name: splitbst

services:
  bob:
    build: { context: .., dockerfile: deploy/serve.Dockerfile }
    user: ${SPLITBST_USER:?set SPLITBST_USER to the output of id -u}
    volumes:
      - ./site/model:/work/model:ro
      - ./site/certs/bob.crt:/work/tls/own.crt:ro
      - ./site/certs/bob.key:/work/tls/own.key:ro
      - ./site/certs/alice.crt:/work/tls/alice.crt:ro
    command:
      - model/bob
      - --urls=https://0.0.0.0:8443
      - --features=model/data/bob/customers.csv
      - --cert=tls/own.crt
      - --trust=alice=tls/alice.crt
    restart: unless-stopped

  alice:
    build: { context: .., dockerfile: deploy/serve.Dockerfile }
    depends_on: [bob]
    user: ${SPLITBST_USER:?set SPLITBST_USER to the output of id -u}
    volumes:
      - ./site/model:/work/model:ro
      - ./site/certs/alice.crt:/work/tls/own.crt:ro
      - ./site/certs/alice.key:/work/tls/own.key:ro
      - ./site/certs/bob.crt:/work/tls/bob.crt:ro
      - ./site/api-keys:/work/api-keys:ro
    ports: ["127.0.0.1:8443:8443"]
    command:
      - model/alice
      - --urls=https://0.0.0.0:8443
      - --peer=bob=https://bob:8443
      - --cert=tls/own.crt
      - --trust=bob=tls/bob.crt
      - --api-keys=api-keys
    restart: unless-stopped
