# A made-up instance of Franci and Grammatico's Nash-Cournot experiment: 20 firms, 7 markets.
# Who sells where, the variances, and the values that differ between firms or markets are chosen here.
apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: cournot-ring}
spec:
  solver: {algorithm: NetworkEdge}
  topology: {shape: Ring}
  cournot:
    markets:
    - name: m1
      capacity: 1.512
      slope: 2.901
      intercept: {mean: 15, stdDev: 1}
    - name: m2
      capacity: 1.144
      slope: 2.897
      intercept: {mean: 15, stdDev: 1}
    - name: m3
      capacity: 1.312
      slope: 1.847
      intercept: {mean: 15, stdDev: 1}
    - name: m4
      capacity: 1.828
      slope: 1.818
      intercept: {mean: 15, stdDev: 1}
    - name: m5
      capacity: 1.55
      slope: 1.055
      intercept: {mean: 15, stdDev: 1}
    - name: m6
      capacity: 1.754
      slope: 2.076
      intercept: {mean: 15, stdDev: 1}
    - name: m7
      capacity: 1.33
      slope: 2.577
      intercept: {mean: 15, stdDev: 1}
  agents:
  - name: firm-01
    producer:
      offers:
      - market: m3
        max: 7.267
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.134}
  - name: firm-02
    producer:
      offers:
      - market: m3
        max: 6.312
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.75}
      - market: m7
        max: 6.402
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.485}
  - name: firm-03
    producer:
      offers:
      - market: m7
        max: 9.808
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.725}
  - name: firm-04
    producer:
      offers:
      - market: m4
        max: 6.384
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.161}
  - name: firm-05
    producer:
      offers:
      - market: m7
        max: 7.58
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.116}
  - name: firm-06
    producer:
      offers:
      - market: m4
        max: 8.065
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.917}
      - market: m7
        max: 5.198
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.529}
  - name: firm-07
    producer:
      offers:
      - market: m1
        max: 9.263
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.593}
      - market: m3
        max: 6.3
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.84}
      - market: m6
        max: 7.547
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.511}
  - name: firm-08
    producer:
      offers:
      - market: m1
        max: 8.416
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.787}
      - market: m2
        max: 5.958
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.802}
      - market: m4
        max: 5.957
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.082}
  - name: firm-09
    producer:
      offers:
      - market: m6
        max: 9.306
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.877}
  - name: firm-10
    producer:
      offers:
      - market: m4
        max: 6.37
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.007}
  - name: firm-11
    producer:
      offers:
      - market: m2
        max: 6.409
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.215}
      - market: m4
        max: 8.197
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.805}
      - market: m6
        max: 9.818
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.151}
  - name: firm-12
    producer:
      offers:
      - market: m4
        max: 9.474
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.423}
  - name: firm-13
    producer:
      offers:
      - market: m4
        max: 8.367
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.919}
      - market: m7
        max: 9.134
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.886}
  - name: firm-14
    producer:
      offers:
      - market: m5
        max: 6.228
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.769}
  - name: firm-15
    producer:
      offers:
      - market: m2
        max: 9.127
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.165}
      - market: m6
        max: 6.876
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.317}
      - market: m7
        max: 8.457
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.179}
  - name: firm-16
    producer:
      offers:
      - market: m3
        max: 6.312
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.421}
      - market: m4
        max: 5.53
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.633}
  - name: firm-17
    producer:
      offers:
      - market: m1
        max: 7.156
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.867}
      - market: m2
        max: 8.161
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.81}
      - market: m6
        max: 6.709
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.544}
  - name: firm-18
    producer:
      offers:
      - market: m1
        max: 6.284
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.073}
      - market: m5
        max: 6.289
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.763}
      - market: m7
        max: 8.489
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.129}
  - name: firm-19
    producer:
      offers:
      - market: m3
        max: 7.105
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.665}
  - name: firm-20
    producer:
      offers:
      - market: m2
        max: 9.198
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.726}
      - market: m3
        max: 6.825
        quadraticCost: {mean: 4.5, stdDev: 0.5}
        linearCost: {mean: 1.448}
