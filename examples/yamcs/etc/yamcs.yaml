services:
  - class: org.yamcs.http.HttpServer
    args:
      address: 127.0.0.1
      port: ${env.YAMCS_PORT:8090}

dataDir: data
instances:
  - lisa

# This server has no users and listens on the loopback address alone. Any other needs its own key.
secretKey: for-rehearsals-only
