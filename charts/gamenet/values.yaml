# docs/helm.md describes each value.

image:
  # Where `make images` put gamenet's images. "localhost" is for images imported on each node.
  registry: localhost
  # Empty means the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent

# Secrets in the release's namespace, for the operator, the broker and the gateway, as in [{name: my-registry}].
imagePullSecrets: []

# Goes in front of every identity at the broker. Set it where clusters share one.
clusterName: ""

# The namespaces whose GameNetworks are served. Empty means all, and takes a ClusterRole.
watchNamespaces: []

crd:
  install: true
  # Deleting the CRD would delete every GameNetwork.
  keep: true

operator:
  # A whole reference, in place of REGISTRY/gamenet-operator:TAG.
  image: ""
  replicas: 1
  logLevel: info
  # Refuse an invalid manifest at `kubectl apply`, and name nodes that are down. Each takes a ClusterRole,
  # so null means true, unless watchNamespaces is set and crd.install is false.
  admission: null
  watchNodes: null
  resources:
    requests: {cpu: 20m, memory: 64Mi}
    limits: {memory: 1Gi}
  nodeSelector: {}
  tolerations: []
  priorityClassName: ""
  affinity: {}
  topologySpreadConstraints: []
  podLabels: {}
  podAnnotations: {}

agents:
  # A whole reference, in place of REGISTRY/gamenet-agent:TAG.
  image: ""
  # Secrets in each GameNetwork's namespace.
  imagePullSecrets: []
  resources:
    requests: {cpu: 5m, memory: 24Mi}
    limits: {memory: 256Mi}
  # Lets anyone who can write a GameNetwork run a privileged pod.
  allowHostDevices: false
  ocpp:
    # The name or address at which chargers reach the cluster, as shown in status. Empty means the load balancer's or the node's.
    host: ""
    # For each Service that chargers connect to, such as a load balancer's key for sharing one address.
    serviceAnnotations: {}

# Leads each charger at a network's spec.charging.ocpp.port to its agent. It runs from the operator's image.
gateway:
  enabled: true
  # With two, chargers can connect again at once when a pod or its node dies.
  replicas: 1
  resources:
    requests: {cpu: 20m, memory: 16Mi}
    limits: {memory: 256Mi}
  nodeSelector: {}
  tolerations: []
  priorityClassName: ""
  affinity: {}
  topologySpreadConstraints: []
  podLabels: {}
  podAnnotations: {}

# docs/server.md describes it: records, the drivers' and the owner's pages, and an API.
server:
  enabled: false
  # NAME or NAMESPACE/NAME of each GameNetwork. Each has a client of the name below, with the role Server.
  networks: []
  client: server
  # Where phones reach it, as in https://charging.example.org.
  url: ""
  # It needs one of these: a kubernetes.io/tls Secret, or an Ingress with TLS in front.
  tlsSecret: ""
  behindProxy: false
  currency: EUR
  # Older records are deleted. 0 means never.
  keepDays: 0
  storage: {size: 2Gi, className: "", existingClaim: ""}
  service: {type: ClusterIP, annotations: {}}
  # A whole reference, in place of REGISTRY/gamenet-server:TAG.
  image: ""
  resources:
    requests: {cpu: 20m, memory: 64Mi}
    limits: {memory: 512Mi}
  nodeSelector: {}
  tolerations: []
  priorityClassName: ""
  affinity: {}
  topologySpreadConstraints: []
  podLabels: {}
  podAnnotations: {}

tls:
  # A kubernetes.io/tls Secret with a self-signed CA of your own. Empty means that the operator makes one.
  caSecret: ""
  # Certificates are renewed after a third of this.
  certificateLifetime: 2160h

broker:
  # With false, fill in externalBroker.
  enabled: true
  # Independent brokers, on different nodes. Every agent uses all of them at once.
  replicas: 1
  image: docker.io/library/eclipse-mosquitto:2.0.23
  # Mosquitto's path in that image.
  program: /usr/sbin/mosquitto
  # For devices and people outside the cluster.
  expose:
    # None, NodePort or LoadBalancer.
    type: None
    # The names and addresses at which they reach the broker. They go into its certificate, and the first into bundles.
    hosts: []
    # For NodePort.
    nodePort: 30883
    # That of the second broker. Any others have the next.
    extraNodePort: 30885
    annotations: {}
  # A second port, for meters and chargers that have a password but cannot hold a certificate.
  passwordListener:
    enabled: false
    # With false, passwords cross the network in the clear.
    tls: true
    nodePort: 30884
  # More lines for mosquitto.conf. They stand before the listeners.
  extraConfig: ""
  resources:
    # Every message passes through it, so on a busy node it needs as much CPU as its agents together.
    requests: {cpu: 250m, memory: 32Mi}
    limits: {memory: 512Mi}
  nodeSelector: {}
  tolerations: []
  priorityClassName: ""
  affinity: {}
  topologySpreadConstraints: []
  podLabels: {}
  podAnnotations: {}

externalBroker:
  # mqtts://host:8883 or mqtt://host:1883, one for each node of a clustered broker.
  urls: []
  # Whether each agent shows a certificate from gamenet's CA, which the broker must then trust. It takes mqtts.
  clientCertificates: true
  # A Secret in the release's namespace, with any of: ca.crt, which signs the broker's certificate; username; password.
  secret: ""

# A drain then takes one of the brokers, one gateway, one operator and one agent of each network at a time.
disruptionBudgets:
  enabled: true

# Lets only what gamenet needs into its pods. It takes a network plugin that enforces NetworkPolicies.
networkPolicies:
  enabled: false
  # The namespaces with GameNetworks. Empty means watchNamespaces. Without those, agents of any namespace
  # may reach the brokers, and only those in the release's have a policy of their own.
  agentNamespaces: []
  # Lists of a NetworkPolicy's peers, as in [{ipBlock: {cidr: 192.168.1.0/24}}]. Empty means anyone, and for metrics nobody.
  chargersFrom: []
  brokerClientsFrom: []
  serverFrom: []
  metricsFrom: []

# docs/observing.md describes the metrics and the alerts.
monitoring:
  # PodMonitors and a PrometheusRule, which take the Prometheus Operator's CRDs.
  podMonitors:
    enabled: false
    interval: 30s
  alerts:
    enabled: false
  # For those, if your Prometheus selects by label, as in {release: kube-prometheus-stack}.
  labels: {}
  # A ConfigMap for Grafana's sidecar.
  dashboard:
    enabled: false
    labels: {grafana_dashboard: "1"}
