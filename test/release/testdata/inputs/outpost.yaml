# A made-up site whose one agent runs outside the cluster.
apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: outpost, namespace: default}
spec:
  charging:
    price: {mean: 0.30}
    circuits: [{name: site, limitKW: 9}]
  agents:
  - name: bay-1
    external: true
    charger: {circuit: site, maxKW: 11, simulated: {}}
