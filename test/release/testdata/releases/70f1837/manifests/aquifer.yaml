# Three farms pump from one aquifer. The numbers are made up, so that the equilibrium is 1, 2 and 3 at a water price of 2.
apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: aquifer}
spec:
  signals:
    - {name: crop-price, samples: [[0.5, 1.0, 1.5]]}
  custom:
    image: localhost/gamenet-aquifer:0.1.0
    aggregative: true
    # The gradient's slope is at most 4 · lift + 26, at x = 0.
    lipschitz: 28
    parameters: {lift: 0.5}
    inputs:
      price: {signal: crop-price}
    constraints:
      - {name: recharge, limit: 6}
  agents:
    - name: hill
      participant:
        lower: [0]
        upper: [10]
        parameters: {fertility: 11}
        usage: [{constraint: recharge, coefficients: [1]}]
    - name: slope
      participant:
        lower: [0]
        upper: [10]
        parameters: {fertility: 18}
        usage: [{constraint: recharge, coefficients: [1]}]
    - name: valley
      participant:
        lower: [0]
        upper: [10]
        parameters: {fertility: 26}
        usage: [{constraint: recharge, coefficients: [1]}]
