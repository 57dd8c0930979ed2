# A made-up day in an office garage: eight chargers on two panels, behind a connection that they share with the building.
# Each signal has five equally likely days, with a column for each hour from 06:00.
apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: garage}
spec:
  signals:
  - name: price # per kWh
    samples:
    - [0.26, 0.33, 0.32, 0.28, 0.21, 0.17, 0.13, 0.10, 0.16, 0.20, 0.25, 0.29, 0.34, 0.35]
    - [0.27, 0.33, 0.32, 0.28, 0.21, 0.18, 0.14, 0.12, 0.18, 0.21, 0.27, 0.31, 0.36, 0.36]
    - [0.27, 0.32, 0.32, 0.26, 0.20, 0.16, 0.14, 0.11, 0.15, 0.20, 0.23, 0.31, 0.37, 0.34]
    - [0.26, 0.31, 0.31, 0.27, 0.21, 0.15, 0.14, 0.13, 0.16, 0.21, 0.25, 0.31, 0.34, 0.37]
    - [0.25, 0.30, 0.29, 0.24, 0.20, 0.17, 0.09, 0.09, 0.14, 0.20, 0.24, 0.28, 0.32, 0.36]
  - name: building # kW
    samples:
    - [9.3, 12.2, 17.7, 20.4, 21.6, 21.8, 20.2, 22.2, 20.6, 16.9, 10.3, 8.6, 9.1, 7.0]
    - [8.6, 12.4, 15.1, 20.9, 21.3, 21.0, 21.4, 21.4, 19.7, 17.0, 11.1, 8.5, 9.0, 8.1]
    - [9.8, 14.0, 19.0, 20.9, 21.5, 22.7, 22.7, 22.3, 22.4, 17.0, 14.3, 9.5, 9.2, 10.3]
    - [11.5, 14.0, 18.2, 21.5, 22.8, 23.3, 22.7, 22.9, 21.8, 17.9, 14.0, 11.0, 11.5, 10.1]
    - [9.5, 12.3, 17.1, 21.3, 21.6, 22.4, 23.6, 19.9, 19.7, 17.3, 12.9, 10.0, 8.8, 9.7]
  charging:
    start: "2025-03-10T06:00:00+01:00"
    timeZone: Europe/Berlin
    slotMinutes: 60
    slots: 14
    price: {signal: price}
    circuits:
    - {name: site, limitKW: 50, baseLoad: {signal: building}}
    - {name: north, parent: site, limitKW: 22}
    - {name: south, parent: site, limitKW: 22}
  agents:
  - name: bay-1
    charger:
      circuit: north
      maxKW: 11
      session: {arrival: "2025-03-10T06:40:00+01:00", departure: "2025-03-10T15:30:00+01:00", energyKWh: 28}
  - name: bay-2
    charger:
      circuit: north
      maxKW: 11
      session: {arrival: "2025-03-10T07:15:00+01:00", departure: "2025-03-10T16:00:00+01:00", energyKWh: 18}
  - name: bay-3
    charger:
      circuit: north
      maxKW: 11
      session: {arrival: "2025-03-10T07:50:00+01:00", departure: "2025-03-10T12:10:00+01:00", energyKWh: 22}
  - name: bay-4
    charger:
      circuit: north
      maxKW: 11
      session: {arrival: "2025-03-10T08:20:00+01:00", departure: "2025-03-10T17:30:00+01:00", energyKWh: 35}
  - name: bay-5
    charger:
      circuit: south
      maxKW: 11
      session: {arrival: "2025-03-10T07:00:00+01:00", departure: "2025-03-10T17:00:00+01:00", energyKWh: 12}
  - name: bay-6
    charger:
      circuit: south
      maxKW: 11
      session: {arrival: "2025-03-10T08:45:00+01:00", departure: "2025-03-10T18:30:00+01:00", energyKWh: 30}
  - name: bay-7
    charger:
      circuit: south
      maxKW: 11
      session: {arrival: "2025-03-10T12:30:00+01:00", departure: "2025-03-10T16:15:00+01:00", energyKWh: 20}
  - name: bay-8
    charger: {circuit: south, maxKW: 11}
