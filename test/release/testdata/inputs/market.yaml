# Made-up producers that follow a topic. With a mean demand p, each sells (p + 60) / 4 less its own cost.
apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: market}
spec:
  signals: [{name: demand, mqtt: {topic: market/demand, windowHours: 3}}]
  cournot: {markets: [{name: m, slope: 1, capacity: 1000, intercept: {signal: demand}}]}
  agents:
  - {name: a, producer: {offers: [{market: m, max: 1000, linearCost: {mean: 10}}]}}
  - {name: b, producer: {offers: [{market: m, max: 1000, linearCost: {mean: 20}}]}}
  - {name: c, producer: {offers: [{market: m, max: 1000, linearCost: {mean: 30}}]}}
