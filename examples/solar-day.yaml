# A made-up day with two cars, a roof and a battery, for `gamenet solve`. Export costs money at noon.
# Each signal has a column for each hour from 06:00.
apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: solar-day}
spec:
  signals:
  - name: price # per kWh
    samples:
    - [0.26, 0.33, 0.32, 0.28, 0.21, 0.17, 0.13, 0.10, 0.16, 0.20, 0.25, 0.29, 0.34, 0.35]
  - name: export # per kWh
    samples:
    - [0.09, 0.12, 0.11, 0.09, 0.05, 0.02, -0.02, -0.04, 0.01, 0.04, 0.08, 0.10, 0.13, 0.14]
  - name: sun # kW
    samples:
    - [0, 3, 12, 25, 38, 47, 50, 47, 38, 25, 12, 3, 0, 0]
  charging:
    start: "2025-03-10T06:00:00+01:00"
    timeZone: Europe/Berlin
    slotMinutes: 60
    slots: 14
    price: {signal: price}
    exportPrice: {signal: export}
    demandCharge: {pricePerKW: 1}
    circuits:
    - {name: site, limitKW: 50, baseLoad: {mean: 12}, exportLimitKW: 15}
  agents:
  - name: bay-1
    charger:
      circuit: site
      maxKW: 11
      session: {arrival: "2025-03-10T06:40:00+01:00", departure: "2025-03-10T15:30:00+01:00", energyKWh: 28}
  - name: bay-2
    charger:
      circuit: site
      maxKW: 11
      session: {arrival: "2025-03-10T07:15:00+01:00", departure: "2025-03-10T10:00:00+01:00", energyKWh: 18}
  - name: roof
    solar: {circuit: site, maxKW: 60, output: {signal: sun}}
  - name: store
    battery: {circuit: site, maxKW: 20, capacityKWh: 40, initialKWh: 10, reserveKWh: 4, wearPrice: 0.03}
