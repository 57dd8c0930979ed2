# A made-up block of flats. Its prices are those of a made-up day, hour by hour.
apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: linden-court}
spec:
  signals:
  - name: price
    samples: [[0.24, 0.22, 0.20, 0.19, 0.20, 0.23, 0.30, 0.37, 0.38, 0.33, 0.28, 0.25, 0.23, 0.22, 0.24, 0.28, 0.34, 0.41, 0.44, 0.42, 0.36, 0.31, 0.28, 0.26]]
  charging:
    timeZone: Europe/Berlin
    price: {signal: price}
    switching: {minOnMinutes: 0, minOffMinutes: 0}
    circuits:
    - {name: house, limitKW: 80, worstLoadKW: 20}
    - {name: garage, parent: house, limitKW: 44}
    - {name: courtyard, parent: house, limitKW: 33}
    rules:
    - {bay: bay-12, atOnce: true}
  clients:
  - {name: server, roles: [Server]}
  agents:
  - {name: bay-1, charger: {circuit: garage, maxKW: 11, simulated: {}}}
  - {name: bay-2, charger: {circuit: garage, maxKW: 11, simulated: {}}}
  - {name: bay-3, charger: {circuit: garage, maxKW: 11, simulated: {}}}
  - {name: bay-4, charger: {circuit: garage, maxKW: 11, simulated: {}}}
  - {name: bay-5, charger: {circuit: garage, maxKW: 11, simulated: {}}}
  - {name: bay-6, charger: {circuit: garage, maxKW: 11, simulated: {}}}
  - {name: bay-7, charger: {circuit: courtyard, maxKW: 11, simulated: {}}}
  - {name: bay-8, charger: {circuit: courtyard, maxKW: 11, simulated: {}}}
  - {name: bay-9, charger: {circuit: courtyard, maxKW: 11, simulated: {}}}
  - {name: bay-10, charger: {circuit: courtyard, maxKW: 11, simulated: {}}}
  - {name: bay-11, charger: {circuit: courtyard, maxKW: 11, simulated: {}}}
  - {name: bay-12, charger: {circuit: courtyard, maxKW: 11, simulated: {}}}
